/* Sparse LU on a fixed pattern. Rows are exchanged only within a group, which shares one pattern.
   A row holds its lower runs and then its upper runs; the first of these starts with its group.
   A panel is a range of groups that is dense, and alike to the right.

   This is included once for each type of `Entry`: a number, or a pack of them. */

#define WIDTH (int)(sizeof(Entry) / sizeof(double))
#define LANE(entry, lane) ((double *)&(entry))[lane]

static void OF(multiply)(const Matrix *m, Entry *monomials) {
    Entry *products = monomials + m->first_product;
    for (int i = 0; i < m->product_count; i++)
        products[i] = monomials[m->products[i].left] * monomials[m->products[i].right];
}

/* Adds a multiple of one part's Jacobian, in some rows, to the matrix that is to be factored. */
INLINE void OF(add_rows)(const Terms *terms, int first, int last, double factor,
                         const Entry *monomials, Entry *factors) {
    for (int j = terms->starts[first], end = terms->starts[last]; j < end; j++)
        factors[terms->targets[j]] += factor * terms->coefficients[j] * monomials[terms->monomials[j]];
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
    for (int i = 0; i < m->size; i++)
        OF(add_rows)(m->parts + parts[places ? places[i] / LANES : i], i, i + 1, 1, monomials, factors);
}

/* Removes from row i its entries to the left of column `end`. It is spread out in `row` for that. */
INLINE void OF(eliminate)(const Matrix *m, Entry *factors, const Entry *inverse_pivots, int i,
                          int end, Entry *row) {
    int group = m->group_of[i];
    const Run *first = m->runs + m->lower_runs[group], *last = m->runs + m->lower_runs[group + 1];
    if (first->column >= end) return;
    Entry *own = factors + m->row_starts[i];
    for (const Run *run = first; run < last; run++)
        for (int j = 0; j < run->length; j++) row[run->column + j] = *own++;
    for (const Run *run = first; run < m->runs + m->upper_runs[group]; run++)
        for (int k = run->column; k < run->column + run->length && k < end; k++) {
            if (WIDTH == 1 && LANE(row[k], 0) == 0) continue;
            Entry factor = row[k] *= inverse_pivots[k];
            int other = m->group_of[k], skipped = k + 1 - m->groups[other];
            const Entry *entries = factors + m->upper_starts[k];
            for (int r = m->upper_runs[other]; r < m->lower_runs[other + 1]; r++, skipped = 0) {
                Run upper = m->runs[r];
                OF(add)(row + upper.column + skipped, -factor, entries + skipped,
                        upper.length - skipped);
                entries += upper.length;
            }
        }
    own = factors + m->row_starts[i];
    for (const Run *run = first; run < last; run++)
        for (int j = 0; j < run->length; j++) *own++ = row[run->column + j];
}

/* Row i, such that the columns of its panel index it. */
INLINE Entry *OF(dense_row)(const Matrix *m, Entry *factors, int i) {
    return factors + m->upper_starts[i] - m->groups[m->group_of[i]];
}

/* Removes from row i its entries in some columns of its own panel, four at a time if it can. */
static void OF(reduce)(const Matrix *m, Entry *factors, const Entry *inverse_pivots, int i, int k,
                       int end) {
    Entry *restrict row = OF(dense_row)(m, factors, i);
    int width = factors + m->row_starts[i + 1] - row;
    for (; WIDTH > 1 && k + AT_ONCE <= end; k += AT_ONCE) {
        const Entry *a = OF(dense_row)(m, factors, k), *b = OF(dense_row)(m, factors, k + 1);
        const Entry *c = OF(dense_row)(m, factors, k + 2), *d = OF(dense_row)(m, factors, k + 3);
        const Entry *inverses = inverse_pivots + k;
        Entry p = row[k] *= inverses[0];
        Entry q = row[k + 1] = (row[k + 1] - p * a[k + 1]) * inverses[1];
        Entry r = row[k + 2] = (row[k + 2] - p * a[k + 2] - q * b[k + 2]) * inverses[2];
        Entry s = row[k + 3] = (row[k + 3] - p * a[k + 3] - q * b[k + 3] - r * c[k + 3]) * inverses[3];
        for (int j = k + AT_ONCE; j < width; j++)
            row[j] = row[j] - p * a[j] - q * b[j] - r * c[j] - s * d[j];
    }
    for (; k < end; k++)
        OF(add)(row + k + 1, -(row[k] *= inverse_pivots[k]), OF(dense_row)(m, factors, k) + k + 1,
                width - k - 1);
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
            if (i == k || LANE(share, lane) > LANE(best_share, lane))
                best[lane] = i, LANE(best_share, lane) = LANE(share, lane);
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
static int OF(factor)(const Matrix *m, Entry *factors, Entry *inverse_pivots, const Entry *scales,
                      Entry *row, Swaps *swaps, int origin) {
    Entry broken = {0};
    for (const int *panel = m->panels; *panel < m->eliminated; panel++) {
        int applied = panel[0]; /* to all later rows of the panel */
        for (int i = panel[0]; i < panel[1]; i++)
            OF(eliminate)(m, factors, inverse_pivots, i, panel[0], row);
        for (int first = panel[0], last; first < panel[1]; first = last) {
            last = m->groups[m->group_of[first] + 1];
            for (int i = first; i < last && applied < first; i++)
                OF(reduce)(m, factors, inverse_pivots, i, applied, first);
            for (int k = first; k < last; k++) {
                if (k + 1 < last) OF(choose_pivot)(m, factors, first, last, k, scales, swaps, origin);
                Entry pivot = OF(dense_row)(m, factors, k)[k];
                inverse_pivots[k] = 1 / pivot;
                broken += inverse_pivots[k] * pivot; /* not a number after zero or infinity */
                for (int i = k + 1; i < last; i++) OF(reduce)(m, factors, inverse_pivots, i, k, k + 1);
            }
            int ready = last - (last - applied) % AT_ONCE;
            for (int i = last; i < panel[1] && applied < ready; i++)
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
