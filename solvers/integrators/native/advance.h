/* Integration over one segment: step control, samples and the trigger. */

/* What Python asks for and gets back. The members stand in the order of structures.py. */
typedef struct {
    Stepper *stepper; /* from the first call until the end, or until `release` */
    const double *scales, *times;
    double *samples, *lowest, *highest;
    double *rates; /* result: the slope of the values at the end, if there are derivatives */
    double duration, tolerance, longest_step;
    double sign, threshold; /* of the trigger */
    double pass_cost, factoring_cost, allowed_work;
    double elapsed, work; /* results */
    int time_count;
    int trigger; /* the observed value that it watches, or -1 */
    int all_observed, longest_age;
    int sampled, steps; /* results */
} Segment;

/* Rows of the state at a time within the last step. */
static void interpolate(const Stepper *stepper, double time, size_t first, size_t count,
                        double *result) {
    double weights[KEPT];
    interpolation_weights(stepper->history.times, stepper->order + 1, time, weights);
    combine(stepper->history.records, weights, stepper->order + 1, first, count, result);
}

static void find_rates(const Stepper *stepper, Segment *segment) {
    double weights[KEPT];
    int points = stepper->order + 1, rows = 2 * stepper->space.unknowns + stepper->watched;
    slope_weights_at(stepper->history.times, points, segment->elapsed, weights);
    combine(stepper->history.records, weights, points, 0, rows, segment->rates);
}

static double trigger_at(const Stepper *stepper, const Segment *segment, double time) {
    double value;
    interpolate(stepper, time, 2 * stepper->space.unknowns + segment->trigger, 1, &value);
    return segment->sign * (value - segment->threshold);
}

/* When the trigger fires within the last step, or infinity. */
static double find_trigger(const Stepper *stepper, const Segment *segment) {
    double early = stepper->history.times[1], late = stepper->history.times[0];
    if (segment->trigger < 0 || trigger_at(stepper, segment, late) < 0) return INFINITY;
    for (int halving = 0; halving < TRIGGER_HALVINGS; halving++) {
        double middle = (early + late) / 2;
        if (trigger_at(stepper, segment, middle) < 0) early = middle;
        else late = middle;
    }
    return late;
}

/* Samples are laid out by time, then observed value, then column. */
static void take_samples(const Stepper *stepper, Segment *segment, double until) {
    const History *history = &stepper->history;
    int columns = stepper->space.columns, points = stepper->order + 1;
    while (segment->sampled < segment->time_count && segment->times[segment->sampled] <= until) {
        double weights[KEPT];
        interpolation_weights(history->times, points, segment->times[segment->sampled], weights);
        double *sample = segment->samples + (size_t)segment->sampled * stepper->watched * columns;
        for (int i = 0; i < stepper->watched; i++)
            for (int column = 0; column < columns; column++) {
                size_t row = column_offset(stepper, column) + 2 * stepper->space.unknowns + i;
                combine(history->records, weights, points, row, 1, sample++);
            }
        segment->sampled++;
    }
}

static void note_extremes(const Stepper *stepper, Segment *segment, double time) {
    int has_settled = segment->sampled || time > SETTLING * segment->duration;
    const Pack *now = (const Pack *)trial_of(stepper, 0);
    Pack *lowest = (Pack *)segment->lowest, *highest = (Pack *)segment->highest;
    for (int i = 0, packs = stepper->space.system->packs; i < packs; i++) {
        if (has_settled) lowest[i] = choose(now[i] < lowest[i], now[i], lowest[i]);
        highest[i] = choose(now[i] > highest[i], now[i], highest[i]);
    }
}

/* Short enough that nothing stored moves by more than the tolerance. */
static double first_step(Stepper *stepper, double duration) {
    Workspace *space = &stepper->space;
    const System *s = space->system;
    const int *change_slots = s->part_slots + CHANGE * s->packs;
    const Pack *stored_weights = (const Pack *)stepper->weights + s->packs;
    evaluate(space, 0, stepper->history.records[1], RATES, 0);
    Pack squared_speed = {0};
    for (int i = 0; i < s->packs; i++) {
        Pack speed = space->work[change_slots[i]] * stored_weights[i];
        if (s->owners[i] >= 0) squared_speed += speed * speed;
    }
    return fmin(FIRST_SHARE * duration, FIRST_MOVE / sqrt(sum_of(squared_speed)));
}

/* Sets the time of the trial, so that the last steps reach the end evenly. 0 if it is too near. */
static int place_trial(Stepper *stepper, const Segment *segment) {
    double now = stepper->history.times[1], left = segment->duration - now;
    double step = segment->steps ? stepper->step : first_step(stepper, left);
    step = fmin(step, segment->longest_step);
    if (step < left && step > left / 2) step = step > NEARLY_ALL * left ? left : left / 2;
    stepper->history.times[0] = step >= left ? segment->duration : now + step;
    stepper->step = step = stepper->history.times[0] - now;
    return step > SHORTEST_OF_TIME * now && step >= SHORTEST_OF_SEGMENT * segment->duration;
}

/* Takes steps until the segment ends, something stops it, or it is time to pause. */
static int march(Stepper *stepper, Segment *segment) {
    History *history = &stepper->history;
    double pause_at = segment->work + WORK_PER_CALL;
    for (;; segment->steps++) {
        double now = segment->elapsed = history->times[1];
        segment->work = stepper->passes * segment->pass_cost;
        segment->work += stepper->factorings * segment->factoring_cost;
        if (segment->work > segment->allowed_work) return OUT_OF_WORK;
        if (segment->work > pause_at) return PAUSED;
        if (!place_trial(stepper, segment)) return STEP_TOO_SMALL;

        int is_stuck = stepper->failures >= (stepper->step < STUCK_SHARE * now ? 1 : STUCK_AFTER);
        stepper->tested = is_stuck ? 0 : stepper->space.system->principal;
        double error = try_step(stepper);
        if (error == NO_SOLUTION || error > 1) {
            plan_retry(stepper, error);
            if (must_retreat(stepper, error)) {
                retreat(stepper);
                while (segment->sampled && segment->times[segment->sampled - 1] > history->times[1])
                    segment->sampled--;
            }
            continue;
        }

        double fired = find_trigger(stepper, segment), end = fmin(fired, history->times[0]);
        take_samples(stepper, segment, end);
        note_extremes(stepper, segment, end);
        if (fired < INFINITY || end == segment->duration) {
            segment->elapsed = end;
            return fired < INFINITY ? TRIGGERED : DONE;
        }

        plan_next(stepper, error);
        if (is_stuck) forget_history(stepper);
        begin_step(history);
        set_weights(stepper);
    }
}

/* Ahead of a front, values fade into subnormal numbers, on which x86 is very slow. */
#ifdef __SSE2__
enum { FLUSH_TO_ZERO = 0x8000, SUBNORMALS_ARE_ZERO = 0x0040 };

static unsigned flush_subnormals(void) {
    unsigned mode = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(mode | FLUSH_TO_ZERO | SUBNORMALS_ARE_ZERO);
    return mode;
}
static void restore_subnormals(unsigned mode) { __builtin_ia32_ldmxcsr(mode); }
#else
static unsigned flush_subnormals(void) { return 0; }
static void restore_subnormals(unsigned mode) { (void)mode; }
#endif

/* A stepper at the start of a segment, or NULL if memory runs out. */
static Stepper *new_stepper(const System *s, const double *constants, const double *state,
                            int columns, const Segment *segment) {
    Stepper *stepper = calloc(1, sizeof(Stepper));
    if (!stepper) return NULL;
    double **scratch[] = {&stepper->predicted, &stepper->base,    &stepper->direction,
                          &stepper->past,      &stepper->weights, &stepper->leniency};
    Workspace *space = &stepper->space;
    if (!open_workspace(space, s, constants, columns, KEPT + COUNT(scratch))) {
        free(stepper);
        return NULL;
    }
    size_t length = record_length(space);
    for (int i = 0; i < COUNT(scratch); i++) *scratch[i] = take(space, length);
    stepper->scales = segment->scales;
    stepper->tolerance = segment->tolerance;
    stepper->order = 1;
    stepper->longest_age = segment->longest_age;
    stepper->use = segment->all_observed ? PRINCIPAL | OBSERVED : PRINCIPAL;
    stepper->watched = segment->all_observed ? s->observed : s->principal;
    stepper->leniency[0] = 1;
    History *history = &stepper->history;
    for (int j = 0; j < KEPT; j++) history->records[j] = take(space, length);
    history->count = 1;
    memcpy(history->records[0], state, sizeof(double) * length);
    begin_step(history);
    set_weights(stepper);
    return stepper;
}

/* Frees what a segment holds. The caller needs this only to give up a paused one. */
EXPORT void release(Segment *segment) {
    if (!segment->stepper) return;
    close_workspace(&segment->stepper->space);
    free(segment->stepper);
    segment->stepper = NULL;
}

/* Integrates from `state`, and leaves the final state there. After PAUSED, call it again. */
EXPORT int advance(const System *s, const double *constants, double *state, int columns,
                   Segment *segment) {
    if (!segment->stepper) segment->stepper = new_stepper(s, constants, state, columns, segment);
    Stepper *stepper = segment->stepper;
    if (!stepper) return OUT_OF_MEMORY;
    unsigned mode = flush_subnormals();
    int status = march(stepper, segment);
    restore_subnormals(mode);
    if (status == DONE || status == TRIGGERED) {
        interpolate(stepper, segment->elapsed, 0, record_length(&stepper->space), state);
        if (columns > 1) find_rates(stepper, segment);
    }
    if (status != PAUSED) release(segment);
    return status;
}
