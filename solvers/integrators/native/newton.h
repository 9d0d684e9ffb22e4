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
    double *pivots = space->coupling_pivots, *row = (double *)space->row;
    if (!factor_numbers(m, factors, pivots, own_scales, row, &space->coupling_swaps, 0)) return 0;
    prepare_sweeps(s->sweeps, factors, m->row_starts[m->size], pivots, space->sweep_weights);
    return 1;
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
INLINE void exchange(double *x, Swaps swaps) {
    for (const Pair *pair = swaps.pairs; pair < swaps.pairs + swaps.count; pair++) {
        double kept = x[pair->left];
        x[pair->left] = x[pair->right];
        x[pair->right] = kept;
    }
}

/* Solves for the coupling unknowns of so many columns of `update`, from `first` on. */
static void solve_coupling(Workspace *space, int first, int count) {
    const System *s = space->system;
    int size = s->coupling->size, length = s->sweeps->bands * LANES;
    for (int column = 0; column < count; column++) {
        const double *update = update_of(space, first + column);
        double *x = space->coupled + (size_t)column * length;
        for (int i = 0; i < size; i++) x[i] = update[s->places[i]];
        for (int i = size; i < length; i++) x[i] = 0;
        exchange(x, space->coupling_swaps);
    }
    sweep(s->sweeps, space->sweep_weights, space->coupled, count);
    for (int column = 0; column < count; column++) {
        double *update = update_of(space, first + column);
        const double *x = space->coupled + (size_t)column * length;
        for (int i = 0; i < size; i++) update[s->places[i]] = x[i] * space->coupling_pivots[i];
        for (const Pair *repeat = s->repeats; repeat < s->repeats + s->repeat_count; repeat++)
            update[repeat->left] = update[repeat->right];
    }
}

/* Turns the columns of `update` from `first` to before `last` into solutions: forwards through
   each tile, then the coupling unknowns, then backwards through each tile. */
static void solve(Workspace *space, int first, int last) {
    for (int column = first; column < last; column++)
        exchange(update_of(space, column), space->swaps);
    EACH_TILE(space, tile) {
        if (!tile.matrix->eliminated) break;
        for (int column = first; column < last; column++) {
            Pack *x = (Pack *)update_of(space, column) + tile.first_row;
            forward_tile(tile.matrix, tile.factors, x);
        }
    }
    solve_coupling(space, first, last - first);
    EACH_TILE(space, tile) {
        if (!tile.matrix->eliminated) break;
        for (int column = first; column < last; column++) {
            Pack *x = (Pack *)update_of(space, column) + tile.first_row;
            backward_tile(tile.matrix, tile.factors, tile.inverse_pivots, x);
        }
    }
}

INLINE void find_tile_gain(const Matrix *m, const Pack *monomials, const Pack *update,
                           Pack *restrict gain) {
    const Terms *terms = m->parts + STORED;
    for (int i = 0; i < m->size; i++) {
        Pack sum = {0};
        for (int j = terms->starts[i]; j < terms->starts[i + 1]; j++) {
            Pack entry = terms->coefficients[j] * monomials[terms->monomials[j]];
            sum += entry * update[terms->columns[j]];
        }
        gain[i] = sum;
    }
}

/* Puts in `gain` how an update changes what is stored, by the Jacobian that was factored. */
static void find_gain(Workspace *space, const double *update) {
    const System *s = space->system;
    EACH_TILE(space, tile) {
        const Pack *x = (const Pack *)update + tile.first_row;
        find_tile_gain(tile.matrix, tile.monomials, x, space->gain + tile.first_row);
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
