/* The matrix of Newton's method. Each tile's own unknowns are eliminated first, in all lanes at
   once; that leaves a far smaller matrix for those that couple the tiles. */

/* So many pivot rows are taken from a later row in one sweep, which loads and stores it once. That
   pays from a length of LONG_ROW numbers on. */
enum { AT_ONCE = 4, LONG_ROW = 16 };

#define Entry double
#define OF(name) name##_numbers
#include "factors.h"

#define Entry Pack
#define OF(name) name##_packs
#include "factors.h"

/* In a substitution each unknown waits for those just before it. In a long run, the RECENT ones
   come last and one by one, so that the rest of the row's sum need not wait. */
enum { RECENT = 4, LONG_RUN = 3 * RECENT };

/* A long bed's factors do not fit the cache, and each sweep reads but half of every row, which
   the processor does not foresee. So entries are fetched this far ahead. */
enum { FETCH_AHEAD = 256 };

INLINE void prefetch(const void *entries) {
    __builtin_prefetch(entries);
    __builtin_prefetch((const char *)entries + CACHE_LINE);
}

/* For a tile: every lane has its own matrix. */
#define Entry Pack
#define Value Pack
#define DOT dot_packs
#define OF(name) name##_tile
#include "substitution.h"

/* For the coupling matrix and one column. */
#define Entry double
#define Value double
#define DOT dot_numbers
#define OF(name) name##_column
#include "substitution.h"

/* For the coupling matrix and a column in every lane. */
#define Entry double
#define Value Pack
#define DOT dot_packs
#define OF(name) name##_columns
#include "substitution.h"

/* One tile's share of the workspace. */
typedef struct {
    const Family *family;
    const Matrix *matrix;
    int index, first_row;
    Pack *monomials, *factors, *inverse_pivots;
} Tile;

INLINE Tile tile_at(const Workspace *space, const Family *family, int index) {
    const Matrix *m = family->matrix;
    int first_row = family->first_row + index * m->size;
    return (Tile){
        .family = family,
        .matrix = m,
        .index = index,
        .first_row = first_row,
        .monomials = monomials_of(space, family, index),
        .factors = space->factors + family->first_entry + (size_t)index * m->row_starts[m->size],
        .inverse_pivots = space->inverse_pivots + first_row,
    };
}

/* A loop over all tiles of all families. */
#define EACH_TILE(space, tile)                                                   \
    for (const Family *each = space->system->families;                           \
         each < space->system->families + space->system->family_count; each++)   \
        for (Tile tile = tile_at(space, each, 0); tile.index < each->tiles;      \
             tile = tile_at(space, each, tile.index + 1))

static int factor_tile(Workspace *space, Tile tile, double leading, const int *parts,
                       const double *scales) {
    const Matrix *m = tile.matrix;
    tile.monomials[0] = splat(1);
    if (space->columns > 1) keep_partials(space, tile.family, tile.index);
    multiply_packs(m, tile.monomials);
    memset(tile.factors, 0, sizeof(Pack) * m->row_starts[m->size]);
    const int *own_parts = parts ? parts + tile.first_row : NULL;
    assemble_packs(m, leading, own_parts, NULL, tile.monomials, tile.factors);
    const Pack *own_scales = (const Pack *)scales + tile.first_row;
    return factor_packs(m, tile.factors, tile.inverse_pivots, own_scales, space->row, &space->swaps,
                        tile.first_row);
}

static int factor_coupling(Workspace *space, double leading, const int *parts,
                           const double *scales) {
    const System *s = space->system;
    const Matrix *m = s->coupling;
    double *monomials = (double *)space->monomials, *factors = space->coupling_factors;
    multiply_numbers(m, monomials);
    memset(factors, 0, sizeof(double) * m->row_starts[m->size]);
    const double *tile_factors = (const double *)space->factors;
    for (int i = 0; i < s->border_count; i++)
        factors[s->borders[i].right] = tile_factors[s->borders[i].left];
    assemble_numbers(m, leading, parts, s->places, monomials, factors);
    double *own_scales = (double *)space->gain; /* which is free until the next solve */
    for (int i = 0; i < m->size; i++) own_scales[i] = scales[s->places[i]];
    return factor_numbers(m, factors, space->coupling_pivots, own_scales, (double *)space->row,
                          &space->coupling_swaps, 0);
}

/* Factors, from the partials that were last evaluated, the Jacobian of `leading * stored - change`;
   or, given `parts`, that of one part of each pack of rows. 0 if it is singular. */
static int factor(Workspace *space, double leading, const int *parts, const double *scales) {
    space->swaps.count = space->coupling_swaps.count = 0;
    EACH_TILE(space, tile)
        if (!factor_tile(space, tile, leading, parts, scales)) return 0;
    return factor_coupling(space, leading, parts, scales);
}

/* Exchanges the entries of x as pivoting exchanged the rows. */
#define EXCHANGE(Value, x, swaps)                \
    for (int i = 0; i < (swaps).count; i++) {    \
        Pair pair = (swaps).pairs[i];            \
        Value kept = (x)[pair.left];             \
        (x)[pair.left] = (x)[pair.right];        \
        (x)[pair.right] = kept;                  \
    }

static void solve_coupling(Workspace *space, double *update) {
    const Matrix *m = space->system->coupling;
    const int *places = space->system->places;
    double *x = (double *)space->row;
    for (int i = 0; i < m->size; i++) x[i] = update[places[i]];
    EXCHANGE(double, x, space->coupling_swaps)
    forward_column(m, space->coupling_factors, x);
    backward_column(m, space->coupling_factors, space->coupling_pivots, x);
    for (int i = 0; i < m->size; i++) update[places[i]] = x[i];
}

/* Several columns, one in each lane, take little longer than one. */
static void solve_coupling_in_lanes(Workspace *space, double *update, int columns) {
    const Matrix *m = space->system->coupling;
    const int *places = space->system->places;
    size_t n = space->unknowns;
    Pack *x = memset(space->row, 0, sizeof(Pack) * m->size);
    for (int lane = 0; lane < columns; lane++)
        for (int i = 0; i < m->size; i++) x[i][lane] = update[lane * n + places[i]];
    EXCHANGE(Pack, x, space->coupling_swaps)
    forward_columns(m, space->coupling_factors, x);
    backward_columns(m, space->coupling_factors, space->coupling_pivots, x);
    for (int lane = 0; lane < columns; lane++)
        for (int i = 0; i < m->size; i++) update[lane * n + places[i]] = x[i][lane];
}

/* Turns the columns of `update` from `first` to before `last` into solutions: forwards through
   each tile, then the coupling unknowns, then backwards through each tile. */
static void solve(Workspace *space, int first, int last) {
    const System *s = space->system;
    for (int column = first; column < last; column++)
        EXCHANGE(double, update_of(space, column), space->swaps)
    EACH_TILE(space, tile) {
        if (!tile.matrix->eliminated) break;
        for (int column = first; column < last; column++) {
            Pack *x = (Pack *)update_of(space, column) + tile.first_row;
            forward_tile(tile.matrix, tile.factors, x);
        }
    }
    for (int column = first; column < last; column += LANES) {
        int count = last - column < LANES ? last - column : LANES;
        if (count == 1) solve_coupling(space, update_of(space, column));
        else solve_coupling_in_lanes(space, update_of(space, column), count);
    }
    for (int column = first; column < last; column++) {
        double *x = update_of(space, column);
        for (int i = 0; i < s->repeat_count; i++) x[s->repeats[i].left] = x[s->repeats[i].right];
    }
    EACH_TILE(space, tile) {
        if (!tile.matrix->eliminated) break;
        for (int column = first; column < last; column++) {
            Pack *x = (Pack *)update_of(space, column) + tile.first_row;
            backward_tile(tile.matrix, tile.factors, tile.inverse_pivots, x);
        }
    }
}

/* Puts in `gain` how an update changes what is stored, by the Jacobian that was factored. */
static void find_gain(Workspace *space, const double *update) {
    const System *s = space->system;
    EACH_TILE(space, tile) {
        const Terms *terms = tile.matrix->parts + STORED;
        const Pack *x = (const Pack *)update + tile.first_row;
        for (int i = 0; i < tile.matrix->size; i++) {
            Pack sum = {0};
            for (int j = terms->starts[i]; j < terms->starts[i + 1]; j++) {
                Pack entry = terms->coefficients[j] * tile.monomials[terms->monomials[j]];
                sum += entry * x[terms->columns[j]];
            }
            space->gain[tile.first_row + i] = sum;
        }
    }
    /* Few models store anything that depends on other nodes. */
    const Terms *terms = s->coupling->parts + STORED;
    if (terms->starts[s->coupling->size] == 0) return;
    const double *monomials = (const double *)space->monomials;
    double *gain = (double *)space->gain;
    for (int i = 0; i < s->coupling->size; i++)
        for (int j = terms->starts[i]; j < terms->starts[i + 1]; j++) {
            double entry = terms->coefficients[j] * monomials[terms->monomials[j]];
            gain[s->places[i]] += entry * update[s->places[terms->columns[j]]];
        }
}
