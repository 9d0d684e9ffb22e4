/* Sparse LU on a fixed pattern, which fill.py works out.

   A group is the rows of one node's unknowns. They share one pattern, so pivoting may exchange
   them. A row holds its lower runs and then its upper runs; the first of these starts with its
   group. A panel is a range of groups that is dense, and alike to the right of it.

   This is included once for each type of `Entry`: a number, or a pack of them. `OF` names the
   functions. */

#define WIDTH (int)(sizeof(Entry) / sizeof(double))
#define LANE(entry, lane) ((double *)&(entry))[lane]

/* Works out the monomials that are products of earlier ones. */
static void OF(multiply)(const Matrix *m, Entry *restrict monomials) {
    Entry *products = monomials + m->first_product;
    for (int i = 0; i < m->product_count; i++)
        products[i] = monomials[m->products[i].left] * monomials[m->products[i].right];
}

/* Adds a multiple of one part's Jacobian, in some rows, to the matrix that is to be factored. */
INLINE void OF(add_rows)(const Terms *terms, int first, int last, double factor,
                         const Entry *monomials, Entry *restrict factors) {
    for (int j = terms->starts[first], end = terms->starts[last]; j < end; j++) {
        Entry monomial = monomials[terms->monomials[j]];
        factors[terms->targets[j]] += factor * terms->coefficients[j] * monomial;
    }
}

/* Adds the Jacobian of `leading * stored - change`; or, given `parts`, that of one part of each
   row. Row i takes part i, or that of the pack which holds its place. */
INLINE void OF(assemble)(const Matrix *m, double leading, const int *parts, const int *places,
                         const Entry *monomials, Entry *factors) {
    if (!parts) {
        OF(add_rows)(m->parts + STORED, 0, m->size, leading, monomials, factors);
        OF(add_rows)(m->parts + CHANGE, 0, m->size, -1, monomials, factors);
        return;
    }
    for (int i = 0; i < m->size; i++) {
        int part = parts[places ? places[i] / LANES : i];
        OF(add_rows)(m->parts + part, i, i + 1, 1, monomials, factors);
    }
}

/* Takes a multiple of the pivot row k, right of its diagonal, from a row that is spread out. */
INLINE void OF(subtract_row)(const Matrix *m, const Entry *factors, int k, Entry multiple,
                             Entry *restrict row) {
    int group = m->group_of[k];
    int skipped = k + 1 - m->groups[group]; /* the first run's entries up to the diagonal */
    const Entry *entries = factors + m->upper_starts[k];
    for (int r = m->upper_runs[group]; r < m->lower_runs[group + 1]; r++) {
        Run run = m->runs[r];
        OF(add)(row + run.column + skipped, -multiple, entries + skipped, run.length - skipped);
        entries += run.length;
        skipped = 0;
    }
}

/* Row i, such that the columns of its panel index it. */
INLINE Entry *OF(dense_row)(const Matrix *m, Entry *factors, int i) {
    return factors + m->upper_starts[i] - m->groups[m->group_of[i]];
}

/* AT_ONCE neighbouring pivot rows of one panel, and the multiple of each that a later row loses. */
typedef struct { const Entry *a, *b, *c, *d; Entry p, q, r, s; } OF(PivotRows);

/* Those from k on. The multiples take the place of the entries that they remove from `row`. */
INLINE OF(PivotRows) OF(pivot_rows)(const Matrix *m, Entry *factors, const Entry *inverse_pivots,
                                    int k, Entry *row) {
    const Entry *a = OF(dense_row)(m, factors, k), *b = OF(dense_row)(m, factors, k + 1);
    const Entry *c = OF(dense_row)(m, factors, k + 2), *d = OF(dense_row)(m, factors, k + 3);
    Entry p = row[k] * inverse_pivots[k];
    Entry q = (row[k + 1] - p * a[k + 1]) * inverse_pivots[k + 1];
    Entry r = (row[k + 2] - p * a[k + 2] - q * b[k + 2]) * inverse_pivots[k + 2];
    Entry s = (row[k + 3] - p * a[k + 3] - q * b[k + 3] - r * c[k + 3]) * inverse_pivots[k + 3];
    row[k] = p;
    row[k + 1] = q;
    row[k + 2] = r;
    row[k + 3] = s;
    return (OF(PivotRows)){a, b, c, d, p, q, r, s};
}

/* Takes the multiples of so many entries of the pivot rows, from `first` on, from `target`. */
INLINE void OF(subtract_at_once)(const OF(PivotRows) *rows, int first, int count,
                                 Entry *restrict target) {
    const Entry *a = rows->a + first, *b = rows->b + first;
    const Entry *c = rows->c + first, *d = rows->d + first;
    Entry p = rows->p, q = rows->q, r = rows->r, s = rows->s;
    for (int j = 0; j < count; j++)
        target[j] = target[j] - p * a[j] - q * b[j] - r * c[j] - s * d[j];
}

/* As `subtract_row`, for the AT_ONCE pivot rows from k on, which finds the multiples too. */
INLINE void OF(subtract_rows)(const Matrix *m, Entry *factors, const Entry *inverse_pivots, int k,
                              Entry *restrict row) {
    OF(PivotRows) pivots = OF(pivot_rows)(m, factors, inverse_pivots, k, row);
    int next = k + AT_ONCE, group = m->group_of[next - 1], skipped = next - m->groups[group];
    for (int r = m->upper_runs[group]; r < m->lower_runs[group + 1]; r++) {
        Run run = m->runs[r];
        OF(subtract_at_once)(&pivots, next, run.length - skipped, row + run.column + skipped);
        next += run.length - skipped;
        skipped = 0;
    }
}

/* Removes from row i its entries to the left of column `end`. For that it is spread in `row`. */
INLINE void OF(eliminate)(const Matrix *m, Entry *restrict factors, const Entry *inverse_pivots,
                          int i, int end, Entry *restrict row) {
    int group = m->group_of[i];
    const Run *first = m->runs + m->lower_runs[group], *upper = m->runs + m->upper_runs[group];
    const Run *last = m->runs + m->lower_runs[group + 1];
    if (first->column >= end) return;
    Entry *own = factors + m->row_starts[i];
    for (const Run *run = first; run < last; run++)
        for (int j = 0; j < run->length; j++) row[run->column + j] = *own++;

    for (const Run *run = first; run < upper; run++) {
        int stop = run->column + run->length < end ? run->column + run->length : end;
        for (int k = run->column; k < stop; k++) {
            if (WIDTH == 1 && LANE(row[k], 0) == 0) continue;
            if (k + AT_ONCE <= stop && k + AT_ONCE <= m->panel_ends[k]) {
                OF(subtract_rows)(m, factors, inverse_pivots, k, row);
                k += AT_ONCE - 1;
            } else {
                row[k] *= inverse_pivots[k];
                OF(subtract_row)(m, factors, k, row[k], row);
            }
        }
    }

    own = factors + m->row_starts[i];
    for (const Run *run = first; run < last; run++)
        for (int j = 0; j < run->length; j++) *own++ = row[run->column + j];
}

/* Removes from row i its entries in the columns of its own panel from k to before `end`. */
static void OF(reduce)(const Matrix *m, Entry *restrict factors, const Entry *inverse_pivots, int i,
                       int k, int end) {
    Entry *row = OF(dense_row)(m, factors, i);
    int width = factors + m->row_starts[i + 1] - row;
    int is_long = WIDTH * (width - k) >= LONG_ROW;
    for (; is_long && k + AT_ONCE <= end; k += AT_ONCE) {
        OF(PivotRows) pivots = OF(pivot_rows)(m, factors, inverse_pivots, k, row);
        OF(subtract_at_once)(&pivots, k + AT_ONCE, width - k - AT_ONCE, row + k + AT_ONCE);
    }
    for (; k < end; k++) {
        row[k] *= inverse_pivots[k];
        OF(add)(row + k + 1, -row[k], OF(dense_row)(m, factors, k) + k + 1, width - k - 1);
    }
}

/* Brings to row k the row of its group whose entry in column k is largest beside its others, in
   the unknowns' scales. An exchange is noted for the unknowns that start at `origin`. */
static void OF(choose_pivot)(const Matrix *m, Entry *factors, int first, int last, int k,
                             const Entry *scales, Swaps *swaps, int origin) {
    Entry best_share = {0};
    int best[WIDTH];
    for (int i = k; i < last; i++) {
        const Entry *block = factors + m->upper_starts[i] - first;
        Entry sum = {0};
        for (int j = k; j < last; j++) sum += OF(size)(block[j]) * scales[j];
        Entry share = OF(size)(block[k]) * scales[k] / sum;
        for (int lane = 0; lane < WIDTH; lane++)
            if (i == k || LANE(share, lane) > LANE(best_share, lane)) {
                best[lane] = i;
                LANE(best_share, lane) = LANE(share, lane);
            }
    }
    for (int lane = 0; lane < WIDTH; lane++) {
        if (best[lane] == k) continue;
        Entry *a = factors + m->row_starts[k], *b = factors + m->row_starts[best[lane]];
        for (int j = 0; j < m->row_starts[k + 1] - m->row_starts[k]; j++) {
            double kept = LANE(a[j], lane);
            LANE(a[j], lane) = LANE(b[j], lane);
            LANE(b[j], lane) = kept;
        }
        swaps->pairs[swaps->count++] =
            (Pair){(origin + k) * WIDTH + lane, (origin + best[lane]) * WIDTH + lane};
    }
}

/* Factors the matrix in place; 0 if it is singular. */
static int OF(factor)(const Matrix *m, Entry *restrict factors, Entry *restrict inverse_pivots,
                      const Entry *scales, Entry *restrict row, Swaps *swaps, int origin) {
    Entry broken = {0}; /* turns into not a number after a pivot of zero or infinity */
    for (const int *panel = m->panels; *panel < m->eliminated; panel++) {
        int begin = panel[0], end = panel[1];
        for (int i = begin; i < end; i++) OF(eliminate)(m, factors, inverse_pivots, i, begin, row);

        /* The panel's pivot rows before `applied` have been taken from all its later rows. */
        int applied = begin;
        for (int first = begin, last; first < end; first = last) {
            /* Bring one group up to date, and factor it with pivoting. */
            last = m->groups[m->group_of[first] + 1];
            for (int i = first; i < last && applied < first; i++)
                OF(reduce)(m, factors, inverse_pivots, i, applied, first);
            for (int k = first; k < last; k++) {
                if (k + 1 < last)
                    OF(choose_pivot)(m, factors, first, last, k, scales, swaps, origin);
                Entry pivot = OF(dense_row)(m, factors, k)[k];
                inverse_pivots[k] = 1 / pivot;
                broken += inverse_pivots[k] * pivot;
                for (int i = k + 1; i < last; i++)
                    OF(reduce)(m, factors, inverse_pivots, i, k, k + 1);
            }
            /* Later rows wait until AT_ONCE pivot rows are ready. */
            int ready = last - (last - applied) % AT_ONCE;
            for (int i = last; i < end && applied < ready; i++)
                OF(reduce)(m, factors, inverse_pivots, i, applied, ready);
            applied = ready;
        }
    }
    for (int i = m->eliminated; i < m->size; i++)
        OF(eliminate)(m, factors, inverse_pivots, i, m->eliminated, row);
    for (int lane = 0; lane < WIDTH; lane++)
        if (!isfinite(LANE(broken, lane))) return 0;
    return 1;
}

#undef WIDTH
#undef LANE
#undef Entry
#undef OF
