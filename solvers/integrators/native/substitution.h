/* Forward and backward substitution with the factors of factors.h. */

/* ---- In a tile, where every lane has its own matrix ---- */

/* Each unknown waits for those just before it. In a long run, the RECENT ones come last and one by
   one, so that the rest of the row's sum need not wait. */
enum { RECENT = 4, LONG_RUN = 3 * RECENT };

/* Solves with the lower factor, in place. */
static void forward_tile(const Matrix *m, const Pack *factors, Pack *restrict x) {
    for (int i = 0; i < m->size; i++) {
        int group = m->group_of[i], first = m->groups[group];
        const Pack *entries = factors + m->row_starts[i];
        Pack sum = x[i];
        for (int r = m->lower_runs[group]; r < m->upper_runs[group]; r++) {
            Run run = m->runs[r];
            int early = run.length < LONG_RUN ? 0 : run.length - RECENT;
            if (early) sum -= SUM_OVER(j, early, entries[j] * x[run.column + j]);
            for (int j = early; j < run.length; j++) sum -= entries[j] * x[run.column + j];
            entries += run.length;
        }
        for (int j = first; j < i; j++) sum -= entries[j - first] * x[j];
        x[i] = sum;
    }
}

/* Solves with the upper factor, in place. Unknowns that were not eliminated must be solved. */
static void backward_tile(const Matrix *m, const Pack *factors, const Pack *inverse_pivots,
                          Pack *restrict x) {
    for (int i = m->eliminated - 1; i >= 0; i--) {
        int group = m->group_of[i], own_run = m->upper_runs[group];
        const Pack *entries = factors + m->row_starts[i + 1];
        Pack sum = x[i];
        for (int r = m->lower_runs[group + 1] - 1; r >= own_run; r--) {
            int begin = r == own_run ? i + 1 : m->runs[r].column;
            int count = m->runs[r].column + m->runs[r].length - begin;
            int late = count < LONG_RUN ? count : RECENT;
            entries -= count;
            if (late < count)
                sum -= SUM_OVER(j, count - late, entries[late + j] * x[begin + late + j]);
            for (int j = late - 1; j >= 0; j--) sum -= entries[j] * x[begin + j];
        }
        x[i] = sum * inverse_pivots[i];
    }
}

/* ---- In the coupling matrix, a pack of rows at a time; see `Sweeps` ---- */

/* Inverts a triangular matrix of LANES columns, whose diagonal of ones is not stored. Multiplying
   by the inverse is one step, where substitution would take one for each lane. */
INLINE void invert_triangle(Pack *columns, int is_lower) {
    Pack inverse[LANES];
#pragma GCC unroll 8
    for (int done = 0; done < LANES; done++) {
        int column = is_lower ? LANES - 1 - done : done;
        Pack sum = {0};
        sum[column] = 1;
#pragma GCC unroll 8
        for (int before = 0; before < done; before++) {
            int row = is_lower ? LANES - 1 - before : before;
            sum -= inverse[row] * columns[column][row];
        }
        inverse[column] = sum;
    }
    memcpy(columns, inverse, sizeof inverse);
}

/* Copies the factors to their packs. The upper one is divided by the pivot of each column, so that
   both have ones on the diagonal. */
static void prepare_sweeps(const Sweeps *sweeps, const double *factors, int entries,
                           const double *inverse_pivots, Pack *restrict weights) {
    int bands = sweeps->bands, end = sweeps->starts[2 * bands];
    memset(weights, 0, sizeof(Pack) * end);
    for (int i = 0; i < entries; i++) ((double *)weights)[sweeps->targets[i]] = factors[i];
    for (int j = sweeps->starts[bands]; j < end; j++)
        weights[j] *= inverse_pivots[sweeps->columns[j]];
    for (int band = 0; band < bands; band++) {
        invert_triangle(weights + sweeps->starts[band], 1);
        invert_triangle(weights + sweeps->starts[bands + band], 0);
    }
}

/* Solves for so many right-hand sides, one after another in x, but for the division by the pivots.
   They take turns, so that the processor need not wait for any. */
static void sweep(const Sweeps *sweeps, const Pack *weights, double *restrict x, int sides) {
    int bands = sweeps->bands;
    size_t length = (size_t)bands * LANES;
    for (int stage = 0; stage < 2 * bands; stage++) {
        int first = sweeps->starts[stage], count = sweeps->starts[stage + 1] - first - LANES;
        const Pack *inverse = weights + first, *others = inverse + LANES;
        const int *columns = sweeps->columns + first + LANES;
        for (double *side = x; side < x + sides * length; side += length) {
            double *band = side + sweeps->columns[first];
            Pack own = *(Pack *)band - SUM_OVER(j, count, others[j] * side[columns[j]]);
            *(Pack *)band = SUM_OVER(j, LANES, inverse[j] * own[j]);
        }
    }
}
