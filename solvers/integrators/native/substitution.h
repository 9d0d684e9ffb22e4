/* Forward and backward substitution with the factors of factors.h.

   This is included once for each pair of types: the factors' `Entry`, and the unknowns' `Value`.
   `DOT` multiplies the two, and `OF` names the functions. */

/* Solves with the lower factor, in place. */
static void OF(forward)(const Matrix *m, const Entry *factors, Value *restrict x) {
    for (int i = 0; i < m->size; i++) {
        int group = m->group_of[i], first = m->groups[group];
        const Entry *entries = factors + m->row_starts[i];
        if (sizeof(Entry) == sizeof(double)) prefetch(entries + FETCH_AHEAD);
        Value sum = x[i];
        for (int r = m->lower_runs[group]; r < m->upper_runs[group]; r++) {
            Run run = m->runs[r];
            int early = run.length < LONG_RUN ? 0 : run.length - RECENT;
            if (early) sum -= DOT(entries, x + run.column, early);
            for (int j = early; j < run.length; j++) sum -= entries[j] * x[run.column + j];
            entries += run.length;
        }
        for (int j = first; j < i; j++) sum -= entries[j - first] * x[j];
        x[i] = sum;
    }
}

/* Solves with the upper factor, in place. Unknowns that were not eliminated must be solved. */
static void OF(backward)(const Matrix *m, const Entry *factors, const Entry *inverse_pivots,
                         Value *restrict x) {
    for (int i = m->eliminated - 1; i >= 0; i--) {
        int group = m->group_of[i], own_run = m->upper_runs[group];
        const Entry *entries = factors + m->row_starts[i + 1];
        if (sizeof(Entry) == sizeof(double)) prefetch(entries - FETCH_AHEAD);
        Value sum = x[i];
        for (int r = m->lower_runs[group + 1] - 1; r >= own_run; r--) {
            int begin = r == own_run ? i + 1 : m->runs[r].column;
            int count = m->runs[r].column + m->runs[r].length - begin;
            int late = count < LONG_RUN ? count : RECENT;
            entries -= count;
            if (late < count) sum -= DOT(entries + late, x + begin + late, count - late);
            for (int j = late - 1; j >= 0; j--) sum -= entries[j] * x[begin + j];
        }
        x[i] = sum * inverse_pivots[i];
    }
}

#undef Entry
#undef Value
#undef DOT
#undef OF
