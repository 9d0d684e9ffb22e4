/* The numbers that steer the time stepping. None decides whether a result is accurate: a step is
   accepted only within the tolerance, and the tolerance is verified by solving again. They decide
   how much work that takes. Errors and updates are measured so that the tolerance is 1. */

/* ---- Newton's method ---- */

/* The share of the tolerance that is left to the iteration, so that its error does not disturb the
   estimate of the step's own. */
static const double NEWTON_SHARE = 0.1;

/* Old factors get few iterations, since new ones are the better remedy. New ones get many, since
   the only remedy left is a shorter step. */
enum { STALE_ITERATIONS = 4, FRESH_ITERATIONS = 20 };

/* New factors are made when convergence would take more than so many further iterations. */
enum { PATIENCE = 2 };

/* Factors serve while the formula's leading weight is within this share of theirs. That share is
   also about the rate at which the iteration then converges. */
static const double STALE_SHIFT = 0.3;

/* The rate of convergence that is assumed until one is measured. With each step the assumed rate
   grows worse, so that it is measured again after a few. */
static const double ASSUMED_RATE = 0.3, RATE_GROWTH = 1.3, RATE_CREEP = 0.01;

/* An update this small, relative to the values, is rounding and cannot shrink further. */
static const double ROUNDING = 2e-14;

/* The damped iteration: its length, and how often and by how much one update may be cut. It ends
   well within NEWTON_SHARE, because it measures no rate. */
enum { DAMPED_ITERATIONS = 40, DAMPINGS = 12 };
static const double DAMPING_DIVISOR = 3, DAMPED_SHARE = 0.01;

/* Derivatives get five times the tolerance. They steer searches, and need fewer digits. */
static const double DERIVATIVE_SHARE = 0.2;

/* ---- The length of a step ---- */

/* The next step aims at this error. Aiming higher loses more to rejected steps than it gains. */
static const double TARGET_ERROR = 0.35;

/* Added to an error, so that an exact step proposes a finite ratio. */
static const double LEAST_ERROR = 1e-10;

/* The first step is at most this share of the segment, for a start at rest. In it, nothing stored
   moves by more than FIRST_MOVE. */
static const double FIRST_SHARE = 1e-4, FIRST_MOVE = 0.5;

/* A length is kept while the proposed ratio is between these, since a change ages the factors. */
static const double SHRINK_BELOW = 0.93, GROW_ABOVE = 1.15;

/* The most that a step may grow, by order. High orders are stable only if it grows gently. */
static const double MOST_GROWTH[] = {[1] = 8, [2] = 3, [3] = 3, [4] = 2, [5] = 2};

/* After Newton's method fails there is no error to go by, and the step is cut by this. */
static const double CUT_WITHOUT_ERROR = 0.3;

/* Near a corner in an isotherm, an accepted state can lie just beyond any solution, and then no
   step from it converges, however short. So after so many failures in a row the step that led to
   it is taken back; but only so often in a segment, since the solution may truly end there. */
enum { RETREAT_AFTER = 5, MOST_RETREATS = 8 };

/* A step with too large an error is tried again a little shorter than the error proposes, but is
   cut no deeper than FIRST_CUT, and then FURTHER_CUT: far from the tolerance, the proposal is
   poor. */
static const double RETRY_MARGIN = 0.95, FIRST_CUT = 0.25, FURTHER_CUT = 0.1;

/* A step that covers this share of what is left is stretched to the end, to leave no sliver. */
static const double NEARLY_ALL = 0.9;

/* A shorter step than the first share of the time is lost in rounding. At time 0, where none is
   lost, the second share of the segment ends the search. */
static const double SHORTEST_OF_TIME = 1e-15, SHORTEST_OF_SEGMENT = 1e-45;

/* An output that is steep in what is stored can jump, however short the step. Outputs are left out
   of the error after so many failures in a row, or after one of a step below this share of the
   time. */
enum { STUCK_AFTER = 8 };
static const double STUCK_SHARE = 1e-9;

/* ---- The order ---- */

/* Beyond order 5, backward differentiation is stable for too few problems. */
enum { HIGHEST_ORDER = 5 };

/* Above order 2, advection can ring without end. Ringing shows as differences that hardly fall
   with the order, so an order is avoided unless its difference is below this share of the last. */
enum { HIGHEST_STABLE_ORDER = 2 };
static const double RINGING = 0.6;

/* ---- A segment ---- */

/* For this share of a segment, the lowest values are not noted. Just after a break, an unknown that
   is hardly decided by what is stored can dip without meaning. */
static const double SETTLING = 1e-3;

/* Bisections for the time of a trigger. They exhaust the digits of a number. */
enum { TRIGGER_HALVINGS = 60 };

/* Python sees Ctrl-C only between calls, so a call returns after about a tenth of a second. */
static const double WORK_PER_CALL = 1e8;
