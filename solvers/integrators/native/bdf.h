/* One step of a backward differentiation formula, and the choice of the next order and length.

   The formula acts on what is stored, so whatever the equations conserve, the steps conserve. */

/* In place of a step's error, when Newton's method fails. */
static const double NO_SOLUTION = -1;

/* The local error that the trial would have had at some order, from its predictor there. */
static double local_error(const Stepper *stepper, int block, int points, const double *predicted) {
    const double *times = stepper->history.times;
    return (times[0] - times[1]) / (times[0] - times[points]) * distance(stepper, block, predicted);
}

/* Solves for one block of the trial, and gives its error. `slope_weights` are the formula's. */
static double try_block(Stepper *stepper, int block, const double *slope_weights) {
    Workspace *space = &stepper->space;
    const History *history = &stepper->history;
    int n = space->unknowns, order = stepper->order;
    int points = order + 1 < history->count ? order + 1 : order;
    predict(stepper, block, points, n, judged_rows(stepper), stepper->predicted);
    EACH_COLUMN(stepper, block, column) {
        size_t stored = column_offset(stepper, column) + n;
        combine(history->records + 1, slope_weights + 1, order, stored, n, stepper->past + stored);
        if (block == DERIVATIVES) set_leniency(stepper, column);
    }
    /* Derivatives need the kernels' partials at the values that were found. */
    if (block == DERIVATIVES) evaluate(space, 0, trial_of(stepper, 0), RATES | stepper->use, 1);
    if (!correct(stepper, block, points)) return NO_SOLUTION;
    EACH_COLUMN(stepper, block, column) {
        double *trial = trial_of(stepper, column);
        evaluate(space, column, trial, stepper->use, 0);
        gather_observed(space, column, stepper->watched, trial + 2 * n);
    }
    double error = local_error(stepper, block, points, stepper->predicted);
    return isfinite(error) ? error : NO_SOLUTION;
}

/* Tries the step to history.times[0]. Gives its error against the tolerance, or NO_SOLUTION. */
static double try_step(Stepper *stepper) {
    double weights[KEPT];
    slope_weights(stepper->history.times, stepper->order + 1, weights);
    stepper->leading = weights[0];
    set_time(&stepper->space, 0, stepper->history.times[0]);
    double error = try_block(stepper, VALUES, weights);
    if (error == NO_SOLUTION || error > 1 || stepper->space.columns == 1) return error;
    double of_derivatives = try_block(stepper, DERIVATIVES, weights);
    return of_derivatives == NO_SOLUTION ? NO_SOLUTION : fmax(error, of_derivatives);
}

/* By how much a step with this error should change, to have TARGET_ERROR. */
static double step_ratio(double error, int order) {
    return pow(error / TARGET_ERROR + LEAST_ERROR, -1.0 / (order + 1));
}

/* The error that the accepted step would have had at another order, in the blocks up to `last`. */
static double error_at_order(Stepper *stepper, int order, int last) {
    double *predicted = stepper->past; /* which is free until the next step */
    double error = 0;
    int n = stepper->space.unknowns;
    for (int block = VALUES; block <= last; block++) {
        predict(stepper, block, order + 1, n, judged_rows(stepper), predicted);
        error = fmax(error, local_error(stepper, block, order + 1, predicted));
    }
    return error;
}

/* Takes the order that promises the longest next step without ringing, and gives its ratio. */
static double choose_order(Stepper *stepper, double error) {
    int present = stepper->order;
    /* Where the derivatives set the step, it is their error that another order must lower. */
    int last = VALUES;
    if (stepper->space.columns > 1) {
        double of_values = local_error(stepper, VALUES, present + 1, stepper->predicted);
        if (error > of_values) last = DERIVATIVES;
    }

    double best = step_ratio(error, present);
    for (int order = present - 1; order <= present + 1; order += 2) {
        if (order < 1 || order > HIGHEST_ORDER || order + 2 > stepper->history.count) continue;
        double other = error_at_order(stepper, order, last), ratio = step_ratio(other, order);
        /* That order's backward difference, over the present one's. */
        double difference = (order + 1) * other / ((present + 1) * error);
        if (order < present && present > HIGHEST_STABLE_ORDER && difference * RINGING < 1) {
            stepper->order = order;
            return ratio;
        }
        if (order > present && order > HIGHEST_STABLE_ORDER && difference > RINGING) continue;
        if (ratio > best) {
            best = ratio;
            stepper->order = order;
        }
    }
    return best;
}

/* After a rejected step: a shorter one, and after several a lower order too. */
static void plan_retry(Stepper *stepper, double error) {
    if (error == NO_SOLUTION) {
        stepper->step *= CUT_WITHOUT_ERROR;
    } else if (stepper->history.count == 2) {
        stepper->step *= FIRST_MOVE / error; /* a first step's error is its whole move */
    } else {
        double deepest = stepper->failures ? FURTHER_CUT : FIRST_CUT;
        stepper->step *= fmax(deepest, RETRY_MARGIN * step_ratio(error, stepper->order));
    }
    stepper->steps_at_length = 0;
    stepper->failures++;
    if (stepper->failures > 1 && stepper->order > 1) {
        stepper->order--;
        stepper->order_age = 0;
    }
}

static int must_retreat(const Stepper *stepper, double error) {
    int is_trapped = error == NO_SOLUTION && stepper->failures >= RETREAT_AFTER;
    return is_trapped && stepper->history.count > 2 && stepper->retreats < MOST_RETREATS;
}

/* Takes the last accepted step back, to try a shorter one in its place. */
static void retreat(Stepper *stepper) {
    History *history = &stepper->history;
    stepper->step = CUT_WITHOUT_ERROR * (history->times[1] - history->times[2]);
    drop_step(history);
    stepper->retreats++;
    stepper->order = 1;
    stepper->failures = stepper->steps_at_length = stepper->order_age = 0;
    stepper->factored_leading = 0;
    set_weights(stepper);
}

/* After an accepted step: the order and the length of the next. */
static void plan_next(Stepper *stepper, double error) {
    /* Other orders are weighed once the history is all of this one, then at two steps in three. */
    int order = stepper->order;
    stepper->order_age++;
    int may_change = stepper->order_age > order && stepper->history.count > 2;
    double ratio = may_change ? choose_order(stepper, error) : step_ratio(error, order);
    if (stepper->order != order) stepper->order_age = 0;
    else if (stepper->order_age > order + 1) stepper->order_age = order - 1;

    int may_grow = !stepper->failures && stepper->steps_at_length >= stepper->order / 2;
    if (ratio < SHRINK_BELOW || (ratio > GROW_ABOVE && may_grow)) {
        stepper->step *= fmin(ratio, MOST_GROWTH[stepper->order]);
        stepper->steps_at_length = 0;
    } else {
        stepper->steps_at_length++;
    }
    stepper->failures = 0;
    for (int block = VALUES; block <= DERIVATIVES; block++)
        stepper->rate[block] = fmin(1, RATE_GROWTH * stepper->rate[block] + RATE_CREEP);
}

/* After a jump, the earlier steps say nothing of the next. */
static void forget_history(Stepper *stepper) {
    stepper->history.count = 1;
    stepper->order = 1;
    stepper->order_age = 0;
}
