/* Consistent states, by Newton's method with Deuflhard's damping.
   For each pack of rows, `parts` says which part must be zero, or keep its given value. */

enum { SETTLE_ITERATIONS = 200, SETTLE_HALVINGS = 40 };

/* Puts the negated residuals in `update`, and says whether any is not zero. */
static int settle_residual(Workspace *space, int column, const int *parts, const double *given) {
    const System *s = space->system;
    const Pack *slots = slots_of(space, column), *before = (const Pack *)given;
    Pack *right = (Pack *)update_of(space, column), sum = {0};
    for (int i = 0; i < s->packs; i++) {
        right[i] = -slots[s->part_slots[parts[i] * s->packs + i]];
        if (parts[i] == OWN) right[i] += before[s->owners[i]];
        if (parts[i] == STORED) right[i] += before[s->packs + i];
        sum += size_packs(right[i]);
    }
    return sum_of(sum) != 0;
}

static double relative_size(const Workspace *space, const double *unknowns, const double *scales,
                            double floor) {
    double sum = 0;
    for (int i = 0; i < space->unknowns; i++) {
        double share = update_of(space, 0)[i] / (fabs(unknowns[i]) + floor * scales[i]);
        sum += share * share;
    }
    return sqrt(sum / space->unknowns);
}

static int settle_values(Workspace *space, const int *parts, const double *scales, double *y,
                         const double *given) {
    int n = space->unknowns;
    double *step = take(space, n), *trial = take(space, n);
    for (int iteration = 0; iteration < SETTLE_ITERATIONS; iteration++) {
        evaluate(space, 0, y, RATES | START, 1);
        if (!settle_residual(space, 0, parts, given)) return 1;
        if (!factor(space, 0, parts, scales)) return 0;
        solve(space, 0, 1);
        if (relative_size(space, y, scales, 1e-5) < 1e-7) {
            add_numbers(y, 1, update_of(space, 0), n);
            return 1;
        }
        double size = relative_size(space, y, scales, 1), damping = 1;
        memcpy(step, space->update, sizeof(double) * n);
        for (int halving = 0;; halving++, damping /= 2) {
            if (halving == SETTLE_HALVINGS) return size < 1e-9;
            for (int i = 0; i < n; i++) {
                trial[i] = y[i] + damping * step[i];
                if (space->system->positive[i / LANES] && !(trial[i] > y[i] / 100)) trial[i] = y[i] / 100;
            }
            evaluate(space, 0, trial, RATES | START, 0);
            settle_residual(space, 0, parts, given);
            solve(space, 0, 1);
            if (relative_size(space, y, scales, 1) < size) break;
        }
        memcpy(y, trial, sizeof(double) * n);
    }
    return 0;
}

int settle(const System *s, const double *constants, double *state, int columns, const int *parts,
           const double *scales, double *change) {
    Workspace workspace, *space = &workspace;
    if (!open_workspace(space, s, constants, columns, 2)) return OUT_OF_MEMORY;
    int n = space->unknowns, everything = RATES | START | PRINCIPAL | OBSERVED, factored = 0;
    size_t length = record_length(space);
    double *given = memcpy(take(space, length), state, sizeof(double) * length);
    int converged = settle_values(space, parts, scales, state, given);
    for (int column = 0; converged && column < columns; column++) {
        double *rows = state + (size_t)column * s->record_rows;
        evaluate(space, column, rows, everything, 1);
        if (column && settle_residual(space, column, parts, given + (size_t)column * s->record_rows)) {
            converged = factored = factored || factor(space, 0, parts, scales);
            if (!converged) break;
            solve(space, column, column + 1);
            add_numbers(rows, 1, update_of(space, column), n);
            evaluate(space, column, rows, everything, 0);
        }
        gather_part(space, column, STORED, rows + n);
        gather_observed(space, column, s->observed, rows + 2 * n);
    }
    gather_part(space, 0, CHANGE, change);
    close_workspace(space);
    return converged ? DONE : NOT_CONVERGED;
}
