/* Integration over one segment: step control, samples and the trigger. */

enum { STUCK_AFTER = 8 }; /* failures in a row */
static const double SETTLING = 1e-3; /* of a segment */

/* Python sees Ctrl-C only between calls, so a call returns after about a tenth of a second. */
static const double WORK_PER_CALL = 1e8;

typedef struct {
    Stepper *stepper; /* from the first call until the end, or until `release` */
    const double *scales, *times;
    double *samples, *lowest, *highest;
    double duration, tolerance, longest_step, sign, threshold;
    double pass_cost, factoring_cost, allowed_work;
    double elapsed, work;              /* results */
    int time_count, trigger, all_observed, longest_age;
    int sampled, steps;                /* results */
} Segment;

static double trigger_at(const Stepper *stepper, const Segment *segment, double time) {
    double weights[KEPT], value;
    const History *history = &stepper->history;
    interpolation_weights(history->times, stepper->order + 1, time, weights);
    combine(history->records, weights, stepper->order + 1,
            2 * stepper->space.unknowns + segment->trigger, 1, &value);
    return segment->sign * (value - segment->threshold);
}

/* When the trigger fires within the last step, or infinity. */
static double find_trigger(const Stepper *stepper, const Segment *segment) {
    double early = stepper->history.times[1], late = stepper->history.times[0];
    if (segment->trigger < 0 || trigger_at(stepper, segment, late) < 0) return INFINITY;
    for (int halving = 0; halving < 60; halving++) {
        double middle = (early + late) / 2;
        if (trigger_at(stepper, segment, middle) < 0) early = middle;
        else late = middle;
    }
    return late;
}

static void take_samples(const Stepper *stepper, Segment *segment, double until) {
    int columns = stepper->space.columns;
    const History *history = &stepper->history;
    double weights[KEPT];
    for (; segment->sampled < segment->time_count && segment->times[segment->sampled] <= until;
         segment->sampled++) {
        double *sample = segment->samples + (size_t)segment->sampled * stepper->watched * columns;
        interpolation_weights(history->times, stepper->order + 1, segment->times[segment->sampled], weights);
        for (int i = 0; i < stepper->watched; i++)
            for (int j = 0; j < columns; j++)
                combine(history->records, weights, stepper->order + 1,
                        column_offset(stepper, j) + 2 * stepper->space.unknowns + i, 1, sample++);
    }
}

/* Just after a break, an unknown that what is stored hardly decides can dip without meaning. */
static void note_extremes(const System *s, const double *unknowns, Segment *segment, double time) {
    int has_settled = segment->sampled || time > SETTLING * segment->duration;
    Pack *lowest = (Pack *)segment->lowest, *highest = (Pack *)segment->highest;
    for (int i = 0; i < s->packs; i++) {
        Pack now = ((const Pack *)unknowns)[i];
        if (has_settled) lowest[i] = choose(now < lowest[i], now, lowest[i]);
        highest[i] = choose(now > highest[i], now, highest[i]);
    }
}

/* Short enough that nothing stored moves by more than the tolerance. */
static double first_step(Stepper *stepper, double duration) {
    Workspace *space = &stepper->space;
    const System *s = space->system;
    Pack speed = {0};
    evaluate(space, 0, stepper->history.records[1], RATES, 0);
    for (int i = 0; i < s->packs; i++) {
        Pack share = space->work[s->part_slots[CHANGE * s->packs + i]]
                   * ((const Pack *)stepper->weights)[s->packs + i];
        if (s->owners[i] >= 0) speed += share * share;
    }
    return fmin(1e-4 * duration, 0.5 / sqrt(sum_of(speed)));
}

static int march(Stepper *stepper, Segment *segment) {
    History *history = &stepper->history;
    double step = stepper->step, pause_at = segment->work + WORK_PER_CALL;
    int held = stepper->held, at_order = stepper->at_order;
    for (;; segment->steps++) {
        double now = segment->elapsed = history->times[1], left = segment->duration - now;
        segment->work = stepper->passes * segment->pass_cost + stepper->factorings * segment->factoring_cost;
        if (segment->work > segment->allowed_work) return OUT_OF_WORK;
        if (segment->work > pause_at) {
            stepper->step = step, stepper->held = held, stepper->at_order = at_order;
            return PAUSED;
        }
        step = fmin(segment->steps ? step : first_step(stepper, left), segment->longest_step);
        if (step < left && step > left / 2) step = step > 0.9 * left ? left : left / 2;
        history->times[0] = step >= left ? segment->duration : now + step;
        step = history->times[0] - now;
        if (!(step > 1e-15 * now) || step < 1e-45 * segment->duration) return STEP_TOO_SMALL;
        /* An output that is steep in what is stored can jump, however short the step. */
        int is_stuck = stepper->failures >= (step < 1e-9 * now ? 1 : STUCK_AFTER);
        stepper->tested = is_stuck ? 0 : stepper->space.system->principal;
        double error = try_step(stepper);
        if (error < 0 || error > 1) {
            int is_first = history->count == 2;
            step *= error < 0 ? 0.3 : is_first ? 0.5 / error
                  : fmax(stepper->failures ? 0.1 : 0.25, 0.95 * step_ratio(error, stepper->order));
            if (++stepper->failures > 1 && stepper->order > 1) stepper->order--, at_order = 0;
            held = 0;
            continue;
        }
        double fired = find_trigger(stepper, segment), end = fmin(fired, history->times[0]);
        take_samples(stepper, segment, end);
        note_extremes(stepper->space.system, history->records[0], segment, end);
        if (fired < INFINITY || end == segment->duration) {
            segment->elapsed = end;
            return fired < INFINITY ? TRIGGERED : DONE;
        }
        int order = stepper->order;
        double ratio = ++at_order > order && history->count > 2 ? choose_order(stepper, error)
                                                                : step_ratio(error, order);
        if (at_order > order + 1 || stepper->order != order) at_order = stepper->order != order ? 0 : order - 1;
        /* High orders are stable only if the step grows gently. */
        if (ratio < 0.93 || (ratio > 1.15 && !stepper->failures && held >= stepper->order / 2)) {
            step *= fmin(ratio, stepper->order > 3 ? 2 : stepper->order > 1 ? 3 : 8);
            held = 0;
        } else held++;
        stepper->failures = 0;
        for (int i = 0; i < 2; i++) stepper->rate[i] = fmin(1, 1.3 * stepper->rate[i] + 0.01);
        if (is_stuck) history->count = 1, stepper->order = 1, at_order = 0;
        begin_step(history);
        set_weights(stepper);
    }
}

/* Ahead of a front, values fade into subnormal numbers, on which x86 is very slow. */
#ifdef __SSE2__
static unsigned flush_subnormals(void) {
    unsigned mode = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(mode | 0x8040);
    return mode;
}
static void restore_subnormals(unsigned mode) { __builtin_ia32_ldmxcsr(mode); }
#else
static unsigned flush_subnormals(void) { return 0; }
static void restore_subnormals(unsigned mode) {}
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
        const History *history = &stepper->history;
        double weights[KEPT];
        interpolation_weights(history->times, stepper->order + 1, segment->elapsed, weights);
        combine(history->records, weights, stepper->order + 1, 0, record_length(&stepper->space), state);
    }
    if (status != PAUSED) release(segment);
    return status;
}
