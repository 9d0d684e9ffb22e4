/* The matrix of Newton's method. Each tile's own unknowns are eliminated first, in all lanes at
   once; that leaves a far smaller matrix for those that couple the tiles. */

enum { AT_ONCE = 4 };

#define Entry double
#define OF(name) name##_numbers
#include "factors.h"

#define Entry Pack
#define OF(name) name##_packs
#include "factors.h"

/* Each unknown waits for those just before it. These come last and one by one, so that the rest
   of a row's sum need not wait. */
enum { RECENT = 4 };

/* A long bed's factors do not fit the cache, and each sweep reads but half of every row. */
enum { AHEAD = 256, LINE = 64 };
INLINE void prefetch(const void *entries) {
    __builtin_prefetch(entries);
    __builtin_prefetch((const char *)entries + LINE);
}

#define DEFINE_SOLVE(kind, Entry, Value, dot)                                                     \
    static void forward_##kind(const Matrix *m, const Entry *factors, Value *restrict x) {        \
        for (int i = 0; i < m->size; i++) {                                                       \
            int group = m->group_of[i], first = m->groups[group];                                 \
            const Entry *entries = factors + m->row_starts[i];                                    \
            Value sum = x[i];                                                                     \
            if (sizeof(Entry) == sizeof(double)) prefetch(entries + AHEAD);                       \
            for (int r = m->lower_runs[group]; r < m->upper_runs[group]; r++) {                   \
                Run run = m->runs[r];                                                             \
                int early = run.length < 3 * RECENT ? 0 : run.length - RECENT;                    \
                if (early) sum -= dot(entries, x + run.column, early);                            \
                for (int j = early; j < run.length; j++) sum -= entries[j] * x[run.column + j];   \
                entries += run.length;                                                            \
            }                                                                                     \
            for (int j = first; j < i; j++) sum -= entries[j - first] * x[j];                     \
            x[i] = sum;                                                                           \
        }                                                                                         \
    }                                                                                             \
    static void backward_##kind(const Matrix *m, const Entry *factors,                            \
                                const Entry *inverse_pivots, Value *restrict x) {                 \
        for (int i = m->eliminated - 1; i >= 0; i--) {                                            \
            int group = m->group_of[i], own = m->upper_runs[group];                               \
            const Entry *entries = factors + m->row_starts[i + 1];                                \
            Value sum = x[i];                                                                     \
            if (sizeof(Entry) == sizeof(double)) prefetch(entries - AHEAD);                       \
            for (int r = m->lower_runs[group + 1] - 1; r >= own; r--) {                           \
                int end = m->runs[r].column + m->runs[r].length;                                  \
                int begin = r == own ? i + 1 : m->runs[r].column, count = end - begin;            \
                int late = count < 3 * RECENT ? count : RECENT;                                   \
                entries -= count;                                                                 \
                if (late < count) sum -= dot(entries + late, x + begin + late, count - late);     \
                for (int j = late - 1; j >= 0; j--) sum -= entries[j] * x[begin + j];             \
            }                                                                                     \
            x[i] = sum * inverse_pivots[i];                                                       \
        }                                                                                         \
    }

DEFINE_SOLVE(tile, Pack, Pack, dot_packs)
DEFINE_SOLVE(values, double, double, dot_numbers)
DEFINE_SOLVE(directions, double, Pack, dot_packs)

typedef struct { const Family *family; int index; Pack *monomials, *factors; int first_row; } Tile;

INLINE Tile tile_at(const Workspace *space, const Family *f, int index) {
    const Matrix *m = f->matrix;
    Pack *factors = space->factors + f->first_entry + (size_t)index * m->row_starts[m->size];
    return (Tile){f, index, monomials_of(space, f, index), factors, f->first_row + index * m->size};
}

#define EACH_TILE(space, tile)                                                                    \
    for (const Family *f_ = space->system->families;                                              \
         f_ < space->system->families + space->system->family_count; f_++)                        \
        for (Tile tile = tile_at(space, f_, 0); tile.index < f_->tiles;                           \
             tile = tile_at(space, f_, tile.index + 1))

/* Factors, from the partials that were last evaluated, the Jacobian of `leading * stored - change`;
   or, given `parts`, that of one part of each pack of rows. 0 if it is singular. */
static int factor(Workspace *space, double leading, const int *parts, const double *scales) {
    const System *s = space->system;
    space->swaps.count = space->coupling_swaps.count = 0;
    EACH_TILE(space, tile) {
        const Family *f = tile.family;
        const Matrix *m = f->matrix;
        tile.monomials[0] = splat(1);
        if (space->columns > 1) keep_partials(space, f, tile.index);
        multiply_packs(m, tile.monomials);
        memset(tile.factors, 0, sizeof(Pack) * m->row_starts[m->size]);
        assemble_packs(m, leading, parts ? parts + tile.first_row : NULL, NULL, tile.monomials, tile.factors);
        if (!factor_packs(m, tile.factors, space->inverse_pivots + tile.first_row,
                          (const Pack *)scales + tile.first_row, space->row, &space->swaps, tile.first_row))
            return 0;
    }
    const Matrix *m = s->coupling;
    double *monomials = (double *)space->monomials, *factors = space->coupling_factors;
    double *own_scales = (double *)space->gain;
    multiply_numbers(m, monomials);
    memset(factors, 0, sizeof(double) * m->row_starts[m->size]);
    for (const Pair *border = s->borders; border < s->borders + s->border_count; border++)
        factors[border->right] = ((const double *)space->factors)[border->left];
    assemble_numbers(m, leading, parts, s->places, monomials, factors);
    for (int i = 0; i < m->size; i++) own_scales[i] = scales[s->places[i]];
    return factor_numbers(m, factors, space->coupling_pivots, own_scales, (double *)space->row,
                          &space->coupling_swaps, 0);
}

#define EXCHANGE(Value, x, swaps)                                                                 \
    for (const Pair *pair = (swaps).pairs; pair < (swaps).pairs + (swaps).count; pair++) {        \
        Value kept = (x)[pair->left];                                                             \
        (x)[pair->left] = (x)[pair->right];                                                       \
        (x)[pair->right] = kept;                                                                  \
    }

INLINE double *update_of(const Workspace *space, int column) {
    return (double *)space->update + (size_t)column * space->unknowns;
}

static void solve_coupling(Workspace *space, double *update) {
    const Matrix *m = space->system->coupling;
    const int *places = space->system->places;
    double *x = (double *)space->row;
    for (int i = 0; i < m->size; i++) x[i] = update[places[i]];
    EXCHANGE(double, x, space->coupling_swaps)
    forward_values(m, space->coupling_factors, x);
    backward_values(m, space->coupling_factors, space->coupling_pivots, x);
    for (int i = 0; i < m->size; i++) update[places[i]] = x[i];
}

/* Several columns, one to a lane, take little longer than one. */
static void solve_couplings(Workspace *space, double *update, int columns) {
    const Matrix *m = space->system->coupling;
    const int *places = space->system->places;
    size_t n = space->unknowns;
    Pack *x = memset(space->row, 0, sizeof(Pack) * m->size);
    for (int lane = 0; lane < columns; lane++)
        for (int i = 0; i < m->size; i++) x[i][lane] = update[lane * n + places[i]];
    EXCHANGE(Pack, x, space->coupling_swaps)
    forward_directions(m, space->coupling_factors, x);
    backward_directions(m, space->coupling_factors, space->coupling_pivots, x);
    for (int lane = 0; lane < columns; lane++)
        for (int i = 0; i < m->size; i++) update[lane * n + places[i]] = x[i][lane];
}

/* Turns these columns of `update` from right-hand sides into solutions. */
static void solve(Workspace *space, int first, int last) {
    const System *s = space->system;
    for (int column = first; column < last; column++) EXCHANGE(double, update_of(space, column), space->swaps)
    EACH_TILE(space, tile)
        for (int column = first; column < last && tile.family->matrix->eliminated; column++)
            forward_tile(tile.family->matrix, tile.factors, (Pack *)update_of(space, column) + tile.first_row);
    for (int column = first; column < last; column += LANES)
        if (column + 1 == last) solve_coupling(space, update_of(space, column));
        else solve_couplings(space, update_of(space, column), last - column < LANES ? last - column : LANES);
    for (int column = first; column < last; column++) {
        double *x = update_of(space, column);
        for (int i = 0; i < s->repeat_count; i++) x[s->repeats[i].left] = x[s->repeats[i].right];
    }
    EACH_TILE(space, tile)
        for (int column = first; column < last && tile.family->matrix->eliminated; column++)
            backward_tile(tile.family->matrix, tile.factors, space->inverse_pivots + tile.first_row,
                          (Pack *)update_of(space, column) + tile.first_row);
}

/* Puts in `gain` how an update changes what is stored, by the Jacobian that was factored. */
static void find_gain(Workspace *space, const double *update) {
    const System *s = space->system;
    EACH_TILE(space, tile) {
        const Terms *terms = tile.family->matrix->parts + STORED;
        const Pack *x = (const Pack *)update + tile.first_row;
        for (int i = 0, j = 0; i < tile.family->matrix->size; i++) {
            Pack sum = {0};
            for (; j < terms->starts[i + 1]; j++)
                sum += terms->coefficients[j] * tile.monomials[terms->monomials[j]] * x[terms->columns[j]];
            space->gain[tile.first_row + i] = sum;
        }
    }
    const Terms *terms = s->coupling->parts + STORED;
    const double *monomials = (const double *)space->monomials;
    for (int i = 0, j = 0; j < terms->starts[s->coupling->size]; i++)
        for (; j < terms->starts[i + 1]; j++)
            ((double *)space->gain)[s->places[i]] +=
                terms->coefficients[j] * monomials[terms->monomials[j]] * update[s->places[terms->columns[j]]];
}
