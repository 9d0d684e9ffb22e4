/* Solving one step's formula, leading * stored + past = change, by Newton's method.

   Derivatives follow the values of an accepted step, and reuse its factors. */

/* Factors the Newton matrix from the partials that were last evaluated. 0 if it is singular. */
static int refactor(Stepper *stepper) {
    stepper->factorings++;
    stepper->age = 0;
    stepper->rate[VALUES] = stepper->rate[DERIVATIVES] = ASSUMED_RATE;
    int is_regular = factor(&stepper->space, stepper->leading, NULL, stepper->scales);
    stepper->factored_leading = is_regular ? stepper->leading : 0;
    return is_regular;
}

/* How far the leading weight is from that of the factors, as a share. Infinite without factors. */
INLINE double leading_shift(const Stepper *stepper) {
    return fabs(1 - stepper->leading / stepper->factored_leading);
}

/* From the slots: puts what is stored in the trial, and the formula's residual in `update`. */
static void set_residual(Stepper *stepper, int column) {
    const Workspace *space = &stepper->space;
    int packs = space->system->packs;
    const int *stored_slots = space->system->part_slots + STORED * packs;
    const int *change_slots = space->system->part_slots + CHANGE * packs;
    const Pack *slots = slots_of(space, column);
    const Pack *past = (const Pack *)(stepper->past + column_offset(stepper, column)) + packs;
    Pack *stored = (Pack *)trial_of(stepper, column) + packs;
    Pack *residual = (Pack *)update_of(space, column);
    double leading = stepper->leading;
    for (int i = 0; i < packs; i++) {
        stored[i] = slots[stored_slots[i]];
        residual[i] = slots[change_slots[i]] - leading * stored[i] - past[i];
    }
}

/* Adds the solved update to the trial, and gives its weighted square. What is stored moves with
   the matrix that was used, so the formula holds exactly even before the iteration converges. */
static double apply_update(Stepper *stepper, int column) {
    Workspace *space = &stepper->space;
    int packs = space->system->packs;
    find_gain(space, update_of(space, column));
    const Pack *update = (const Pack *)update_of(space, column), *gain = space->gain;
    const Pack *weights = (const Pack *)stepper->weights;
    Pack *unknowns = (Pack *)trial_of(stepper, column), *stored = unknowns + packs;
    double staleness = stepper->factored_leading / stepper->leading;
    Pack sum = {0};
    for (int i = 0; i < packs; i++) {
        Pack in_unknown = update[i] * weights[i], in_stored = gain[i] * weights[packs + i];
        unknowns[i] += update[i];
        stored[i] += staleness * gain[i];
        sum += in_unknown * in_unknown + in_stored * in_stored;
    }
    return sum_of(sum);
}

/* One Newton update of a block of the trial, from evaluated slots. It gives the update's size. */
static double update_trial(Stepper *stepper, int block) {
    EACH_COLUMN(stepper, block, column) set_residual(stepper, column);
    solve(&stepper->space, block, end_of_block(stepper, block));
    double worst = 0;
    EACH_COLUMN(stepper, block, column)
        worst = worse(worst, apply_update(stepper, column) * stepper->leniency[column]);
    return sqrt(worst);
}

/* The error that is left after an update of this size. A small update proves nothing alone, since
   factors that are too stiff make every one small. */
static double error_left(double size, double rate, int has_new_factors) {
    if (has_new_factors) return size * fmin(1, 2 * rate);
    if (rate < 1) return size * rate / (1 - rate); /* the sum of all further updates */
    return INFINITY;
}

/* Iterates on one block of the trial, and says whether it converged. With `may_refactor`, it takes
   new factors at the start and whenever it converges slowly; without, it gives up soon. */
static int iterate(Stepper *stepper, int block, int may_refactor) {
    int limit = may_refactor ? FRESH_ITERATIONS : STALE_ITERATIONS;
    int needs_factors = may_refactor;
    double previous_size = 0;
    for (int iteration = 0; iteration < limit; iteration++) {
        if (block == VALUES) stepper->passes++;
        EACH_COLUMN(stepper, block, column)
            evaluate(&stepper->space, column, trial_of(stepper, column), RATES, needs_factors);
        if (needs_factors && !refactor(stepper)) return 0;
        double size = update_trial(stepper, block);
        if (!isfinite(size)) return 0;
        if (size * stepper->tolerance < ROUNDING) return 1;
        if (block == DERIVATIVES && needs_factors) return 1; /* their equations are linear */

        if (iteration > 0) stepper->rate[block] = size / previous_size;
        double rate = fmax(stepper->rate[block], leading_shift(stepper));
        double left = error_left(size, rate, needs_factors);
        if (left < NEWTON_SHARE) return 1;
        needs_factors = iteration > 0 && left * pow(rate, PATIENCE) > NEWTON_SHARE;
        if (needs_factors && !may_refactor) return 0;
        previous_size = size;
    }
    return 0;
}

/* The trial stands a whole update from `base`. Draws it back until the next update would be smaller
   than `size`, and says whether that happened. */
static int damp(Stepper *stepper, double size) {
    double *trial = trial_of(stepper, 0), damping = 1;
    for (int tries = 0; tries < DAMPINGS; tries++) {
        stepper->passes++;
        evaluate(&stepper->space, 0, trial, RATES, 0);
        int is_better = update_trial(stepper, VALUES) < size;
        if (!is_better) damping /= DAMPING_DIVISOR;
        for (int i = 0; i < stepper->space.unknowns; i++)
            trial[i] = stepper->base[i] + damping * stepper->direction[i];
        if (is_better) return 1;
    }
    return 0;
}

/* Damped Newton from the last accepted state. It is dear, but at a corner in an algebraic
   equation no step is short enough for the plain iteration. */
static int iterate_with_damping(Stepper *stepper) {
    Workspace *space = &stepper->space;
    size_t bytes = sizeof(double) * space->unknowns;
    double *trial = trial_of(stepper, 0);
    memcpy(trial, stepper->history.records[1], bytes);
    for (int iteration = 0; iteration < DAMPED_ITERATIONS; iteration++) {
        memcpy(stepper->base, trial, bytes);
        evaluate(space, 0, trial, RATES, 1);
        if (!refactor(stepper)) return 0;
        double size = update_trial(stepper, VALUES);
        if (size < DAMPED_SHARE) return 1;
        memcpy(stepper->direction, space->update, bytes);
        if (!damp(stepper, size)) return 0;
    }
    return 0;
}

static int old_factors_serve(Stepper *stepper, int block) {
    if (block == DERIVATIVES) return 1; /* they have just served for the values */
    stepper->age++;
    return leading_shift(stepper) < STALE_SHIFT && stepper->age < stepper->longest_age;
}

/* Solves for one block, from the polynomial through so many earlier steps. It tries the old
   factors, then new ones, and in a step that has already failed, damping. */
static int correct(Stepper *stepper, int block, int points) {
    double *trial = trial_of(stepper, 0);
    if (old_factors_serve(stepper, block)) {
        predict(stepper, block, points, 0, stepper->space.unknowns, trial);
        if (iterate(stepper, block, 0)) return 1;
    }
    predict(stepper, block, points, 0, stepper->space.unknowns, trial);
    if (iterate(stepper, block, 1)) return 1;
    return block == VALUES && stepper->failures > 0 && iterate_with_damping(stepper);
}
