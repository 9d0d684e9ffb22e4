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

/* Copies the factors to their packs. The upper one is divided by the pivot of each column, so that
   both have ones on the diagonal. */
static void prepare_sweeps(const Sweeps *sweeps, const double *factors, int entries,
                           const double *inverse_pivots, Pack *weights) {
    memset(weights, 0, sizeof(Pack) * sweeps->starts[2 * sweeps->bands]);
    for (int i = 0; i < entries; i++) ((double *)weights)[sweeps->targets[i]] = factors[i];
    for (int j = sweeps->starts[sweeps->bands]; j < sweeps->starts[2 * sweeps->bands]; j++)
        weights[j] *= inverse_pivots[sweeps->columns[j]];
}

/* One stage of a sweep: solves for the `band` of x, from the unknowns that are known by then. */
INLINE void solve_band(const Sweeps *sweeps, const Pack *weights, int stage, int band, int is_lower,
                       double *x) {
    const Pack *triangle = weights + sweeps->starts[stage], *others = triangle + LANES;
    const int *columns = sweeps->columns + sweeps->starts[stage] + LANES;
    int count = sweeps->starts[stage + 1] - sweeps->starts[stage] - LANES;
    Pack own = ((Pack *)x)[band] - SUM_OVER(j, count, others[j] * x[columns[j]]);
#pragma GCC unroll 8
    for (int done = 0; done < LANES - 1; done++) {
        int lane = is_lower ? done : LANES - 1 - done;
        own -= triangle[lane] * own[lane];
    }
    ((Pack *)x)[band] = own;
}

/* Solves for so many right-hand sides, one after another in x, but for the division by the pivots.
   They take turns, so that the processor need not wait for any. */
static void sweep(const Sweeps *sweeps, const Pack *weights, double *x, int count) {
    int bands = sweeps->bands;
    size_t length = (size_t)bands * LANES;
    for (int band = 0; band < bands; band++)
        for (int i = 0; i < count; i++) solve_band(sweeps, weights, band, band, 1, x + i * length);
    for (int band = bands - 1, stage = bands; band >= 0; band--, stage++)
        for (int i = 0; i < count; i++) solve_band(sweeps, weights, stage, band, 0, x + i * length);
}
