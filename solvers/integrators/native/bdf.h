/* One step of a backward differentiation formula, of variable order and step.

   The formula acts on what is stored, so whatever the equations conserve, the steps conserve.
   Derivatives follow each accepted step and reuse its factors (the staggered corrector). */

enum { STALE_ITERATIONS = 4, FRESH_ITERATIONS = 20, DAMPED_ITERATIONS = 40, DAMPINGS = 12 };
static const double NEWTON_SHARE = 0.1;    /* of the tolerance, left to the iteration */
static const double DERIVATIVE_SHARE = 0.2; /* derivatives get five times the tolerance */
static const double RINGING = 0.6;
static const double ROUNDING = 2e-14;
static const double STALE_SHIFT = 0.3;     /* the change in the leading weight that factors survive */

typedef struct {
    Workspace space;
    History history;
    const double *scales;
    double tolerance;
    int order, use, watched;   /* `watched` observed values are kept */
    double *predicted, *past;  /* records */
    double *weights;
    int age, longest_age;      /* of the factors, in steps */
    double *base, *direction;  /* of a damped Newton step */
    int failures;              /* of this step so far */
    int tested;                /* how many observed values count in the error */
    double *leniency;          /* for each column, a factor on its squared errors */
    double leading, factored_leading; /* 0 if there are no factors */
    double passes, factorings; /* how much has been done */
    double step;               /* the length to try next */
    int held, at_order;        /* steps since the length, and the order, changed */
    double rate[2];            /* of Newton's convergence, for values and for derivatives */
} Stepper;

/* The values are iterated on first, and then all derivatives together. */
enum { VALUES, DERIVATIVES };
#define EACH_COLUMN(stepper, block, column) \
    for (int column = block; column < (block == VALUES ? 1 : stepper->space.columns); column++)

INLINE size_t column_offset(const Stepper *stepper, int column) {
    return (size_t)column * stepper->space.system->record_rows;
}

/* The larger, or not a number if either is not. */
INLINE double worse(double a, double b) { return a < b || isnan(b) ? b : a; }

static void set_weights(Stepper *stepper) {
    const System *s = stepper->space.system;
    const Pack *now = (const Pack *)stepper->history.records[1], *scales = (const Pack *)stepper->scales;
    for (int i = 0; i < 2 * s->packs + whole_packs(s->principal); i++) {
        Pack size = size_packs(now[i]);
        size = choose(size > scales[i], size, scales[i]);
        ((Pack *)stepper->weights)[i] = ((const Pack *)s->shares)[i] / (stepper->tolerance * size);
    }
}

/* The sum of the weighted squares of a - b, over what is stored and so many observed values. */
static double squares(const Stepper *stepper, const double *a, const double *b, int observed) {
    int n = stepper->space.unknowns, packs = stepper->space.system->packs;
    const Pack *weights = (const Pack *)stepper->weights;
    Pack sums = {0};
    for (int i = packs; i < 2 * packs; i++) {
        Pack gap = (((const Pack *)a)[i] - (b ? ((const Pack *)b)[i] : splat(0))) * weights[i];
        sums += gap * gap;
    }
    double sum = sum_of(sums);
    for (int i = 2 * n; i < 2 * n + observed; i++) {
        double gap = (a[i] - (b ? b[i] : 0)) * stepper->weights[i];
        sum += gap * gap;
    }
    return sum;
}

/* A direction in which the state moves by more than its own size is judged against that move. */
static void set_leniency(Stepper *stepper, int column) {
    const double *predicted = stepper->predicted + column_offset(stepper, column);
    double sum = squares(stepper, predicted, NULL, stepper->space.system->principal);
    stepper->leniency[column] = DERIVATIVE_SHARE * DERIVATIVE_SHARE
                              / fmax(1, sum * stepper->tolerance * stepper->tolerance);
}

/* The weighted size of the trial less `other`, in what is stored and observed. The unknowns only
   follow from these, and have corners in time wherever a steep isotherm saturates. At a corner
   their derivatives jump, so derivatives are judged on what is stored alone. */
static double distance(const Stepper *stepper, int block, const double *other) {
    double worst = 0;
    EACH_COLUMN(stepper, block, column) {
        size_t offset = column_offset(stepper, column);
        double sum = squares(stepper, stepper->history.records[0] + offset, other + offset,
                             block == VALUES ? stepper->tested : 0);
        worst = worse(worst, sum * stepper->leniency[column]);
    }
    return sqrt(worst);
}

/* Factors the Newton matrix from the partials that were last evaluated. */
static int refactor(Stepper *stepper) {
    stepper->factorings++;
    stepper->age = 0;
    stepper->rate[VALUES] = stepper->rate[DERIVATIVES] = 0.3;
    int is_regular = factor(&stepper->space, stepper->leading, NULL, stepper->scales);
    stepper->factored_leading = is_regular ? stepper->leading : 0;
    return is_regular;
}

/* One Newton update of a block of the trial, from evaluated slots. It gives the update's size.
   What is stored moves with the matrix that was used, so the formula holds exactly. */
static double update_trial(Stepper *stepper, int block) {
    Workspace *space = &stepper->space;
    int packs = space->system->packs;
    const int *stored_slots = space->system->part_slots + STORED * packs;
    const int *change_slots = space->system->part_slots + CHANGE * packs;
    double leading = stepper->leading, stale = stepper->factored_leading / leading, worst = 0;
    EACH_COLUMN(stepper, block, column) {
        size_t offset = column_offset(stepper, column);
        const Pack *slots = slots_of(space, column), *past = (const Pack *)(stepper->past + offset) + packs;
        Pack *right = (Pack *)update_of(space, column);
        Pack *stored = (Pack *)(stepper->history.records[0] + offset) + packs;
        for (int i = 0; i < packs; i++) {
            stored[i] = slots[stored_slots[i]];
            right[i] = slots[change_slots[i]] - leading * stored[i] - past[i];
        }
    }
    solve(space, block, block == VALUES ? 1 : space->columns);
    EACH_COLUMN(stepper, block, column) {
        const Pack *update = (const Pack *)update_of(space, column);
        const Pack *weights = (const Pack *)stepper->weights, *gain = space->gain;
        Pack *y = (Pack *)(stepper->history.records[0] + column_offset(stepper, column)), sum = {0};
        find_gain(space, update_of(space, column));
        for (int i = 0; i < packs; i++) {
            Pack a = update[i] * weights[i], b = gain[i] * weights[packs + i];
            y[i] += update[i];
            y[packs + i] += stale * gain[i];
            sum += a * a + b * b;
        }
        worst = worse(worst, sum_of(sum) * stepper->leniency[column]);
    }
    return sqrt(worst);
}

/* Iterates on one block of the trial. With `refresh`, it takes new factors at the start and
   whenever it converges slowly; without, it gives up soon. */
static int iterate(Stepper *stepper, int block, int refresh) {
    double *trial = stepper->history.records[0], *rate = stepper->rate + block, previous = 0;
    int is_due = refresh, limit = refresh ? FRESH_ITERATIONS : STALE_ITERATIONS;
    for (int iteration = 0; iteration < limit; iteration++) {
        stepper->passes += block == VALUES;
        EACH_COLUMN(stepper, block, column)
            evaluate(&stepper->space, column, trial + column_offset(stepper, column), RATES, is_due);
        if (is_due && !refactor(stepper)) return 0;
        double size = update_trial(stepper, block);
        if (!(size < INFINITY)) return 0;
        /* The equations of the derivatives are linear. */
        if (size * stepper->tolerance < ROUNDING || (block == DERIVATIVES && is_due)) return 1;
        if (iteration) *rate = size / previous;
        /* A small update proves nothing alone: factors that are too stiff make every one small. */
        double expected = fmax(*rate, fabs(1 - stepper->leading / stepper->factored_leading));
        double left = is_due ? size * fmin(1, 2 * expected) : expected < 1 ? size * expected / (1 - expected) : INFINITY;
        if (left < NEWTON_SHARE) return 1;
        is_due = iteration && left * pow(expected, 2) > NEWTON_SHARE;
        if (is_due && !refresh) return 0;
        previous = size;
    }
    return 0;
}

/* Damped Newton from the last accepted state. It is dear, but at a corner in an algebraic
   equation no step is short enough for the plain iteration. */
static int iterate_with_damping(Stepper *stepper) {
    Workspace *space = &stepper->space;
    size_t n = space->unknowns;
    double *trial = memcpy(stepper->history.records[0], stepper->history.records[1], sizeof(double) * n);
    for (int iteration = 0; iteration < DAMPED_ITERATIONS; iteration++) {
        memcpy(stepper->base, trial, sizeof(double) * n);
        evaluate(space, 0, trial, RATES, 1);
        if (!refactor(stepper)) return 0;
        double size = update_trial(stepper, VALUES), damping = 1;
        if (size < NEWTON_SHARE / 10) return 1;
        memcpy(stepper->direction, space->update, sizeof(double) * n);
        for (int tries = 0, is_better = 0; !is_better; tries++) {
            if (tries == DAMPINGS) return 0;
            stepper->passes++;
            evaluate(space, 0, trial, RATES, 0);
            is_better = update_trial(stepper, VALUES) < size;
            if (!is_better) damping /= 3;
            for (size_t i = 0; i < n; i++) trial[i] = stepper->base[i] + damping * stepper->direction[i];
        }
    }
    return 0;
}

/* Rows `first` to `last` of each column in a block, from the polynomial through earlier steps. */
static void predict(const Stepper *stepper, int block, int points, int first, int last, double *result) {
    double weights[KEPT];
    const History *history = &stepper->history;
    interpolation_weights(history->times + 1, points, history->times[0], weights);
    EACH_COLUMN(stepper, block, column) {
        size_t offset = column_offset(stepper, column) + first;
        combine(history->records + 1, weights, points, offset, last - first, result + offset);
    }
}

/* Solves for one block, with the old factors if they still serve. */
static int correct(Stepper *stepper, int block, int points) {
    double shift = fabs(1 - stepper->leading / stepper->factored_leading);
    int is_stale = block == VALUES && (!(shift < STALE_SHIFT) || ++stepper->age >= stepper->longest_age);
    for (int refresh = is_stale; refresh < 2; refresh++) {
        predict(stepper, block, points, 0, stepper->space.unknowns, stepper->history.records[0]);
        if (iterate(stepper, block, refresh)) return 1;
    }
    return block == VALUES && stepper->failures > 0 && iterate_with_damping(stepper);
}

/* The local error that the trial would have had at some order, from its predictor there. */
static double local_error(const Stepper *stepper, int block, int points, const double *predicted) {
    const double *times = stepper->history.times;
    return (times[0] - times[1]) / (times[0] - times[points]) * distance(stepper, block, predicted);
}

/* The rows of a column that count in the error end here. */
INLINE int judged_rows(const Stepper *stepper) {
    return 2 * stepper->space.unknowns + whole_packs(stepper->space.system->principal) * LANES;
}

/* Tries the step to history.times[0]. Gives its error against the tolerance, or -1 if Newton fails. */
static double try_step(Stepper *stepper) {
    Workspace *space = &stepper->space;
    History *history = &stepper->history;
    int n = space->unknowns, order = stepper->order;
    int points = order + 1 < history->count ? order + 1 : order;
    double weights[KEPT], *trial = history->records[0], error = 0;
    slope_weights(history->times, order + 1, weights);
    stepper->leading = weights[0];
    set_time(space, 0, history->times[0]);
    for (int block = VALUES; block <= (space->columns > 1) && error <= 1; block++) {
        predict(stepper, block, points, n, judged_rows(stepper), stepper->predicted);
        EACH_COLUMN(stepper, block, column) {
            size_t stored = column_offset(stepper, column) + n;
            combine(history->records + 1, weights + 1, order, stored, n, stepper->past + stored);
            if (column) set_leniency(stepper, column);
        }
        if (block == DERIVATIVES) evaluate(space, 0, trial, RATES | stepper->use, 1);
        if (!correct(stepper, block, points)) return -1;
        EACH_COLUMN(stepper, block, column) {
            double *rows = trial + column_offset(stepper, column);
            evaluate(space, column, rows, stepper->use, 0);
            gather_observed(space, column, stepper->watched, rows + 2 * n);
        }
        double own = local_error(stepper, block, points, stepper->predicted);
        if (!(own < INFINITY)) return -1;
        error = fmax(error, own);
    }
    return error;
}

static double step_ratio(double error, int order) {
    return pow(error / 0.35 + 1e-10, -1.0 / (order + 1));
}

/* After an accepted step: takes the order that promises the longest next one, and gives its ratio.
   Above order 2 advection can ring without end. Ringing shows as differences that hardly fall
   with the order, so an order whose differences do not fall well is avoided. */
static double choose_order(Stepper *stepper, double error) {
    int present = stepper->order;
    /* Where the derivatives set the step, it is their error that another order must lower. */
    int last = stepper->space.columns > 1 && error > local_error(stepper, VALUES, present + 1, stepper->predicted);
    double best = step_ratio(error, present);
    for (int order = present - 1; order <= present + 1; order += 2) {
        if (order < 1 || order > HIGHEST_ORDER || order + 2 > stepper->history.count) continue;
        double other = 0;
        for (int block = VALUES; block <= last; block++) {
            predict(stepper, block, order + 1, stepper->space.unknowns, judged_rows(stepper), stepper->past);
            other = fmax(other, local_error(stepper, block, order + 1, stepper->past));
        }
        double ratio = step_ratio(other, order), fall = (order + 1) * other / ((present + 1) * error);
        if (order < present && order >= 2 && fall * RINGING < 1) {
            stepper->order = order;
            return ratio;
        }
        if (order > present && order > 2 && fall > RINGING) continue;
        if (ratio > best) best = ratio, stepper->order = order;
    }
    return best;
}
