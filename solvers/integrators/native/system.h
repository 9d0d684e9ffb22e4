/* The discrete system d(stored)/dt = change, as tables.py lays it out. It is only read.

   Neighbouring nodes along a bed are worked on together, one to each lane of a pack. Lanes beyond
   the last node repeat it, and what is not along a bed is the same in all lanes. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

/* How many numbers the processor takes at once. */
#ifdef __AVX512F__
#define LANES 8
#else
#define LANES 4
#endif

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

typedef double Pack __attribute__((vector_size(8 * LANES), aligned(8)));
#define INLINE static inline __attribute__((always_inline))

enum { RATES = 1, START = 2, PRINCIPAL = 4, OBSERVED = 8 };
enum { STORED, INITIAL, OWN, CHANGE }; /* of a row; the first three are its `Hold`s */
enum { OPERATOR = -1, TRANSFER = -2 };
enum { DONE, TRIGGERED, OUT_OF_WORK, STEP_TOO_SMALL, NOT_CONVERGED, OUT_OF_MEMORY, PAUSED };

enum { FIRST_CONSTANT = 1 }; /* in a column of constants, after the time */

/* The packs for which an instruction is carried out at once. With more, a kernel's registers
   would outgrow the first cache. */
enum { BATCH = 8 };

/* The tapes, in their order: one for the constants, and then these three for each stage. */
enum { CONSTANTS_TAPE, FIRST_STAGE_TAPE };
enum { VALUES_ALONE, WITH_MONOMIALS, WITH_ALL_PARTIALS, TAPES_PER_STAGE };

/* `left`, `right` and `result` are registers. A step is 1, or 0 for what is the same at all nodes.
   A read has in `left` the number of what it reads. */
typedef struct {
    int operation, left, left_step;
    union {
        struct { int right, right_step, result; };
        /* A write goes to fields_before * nodes + offset + node * node_step. */
        struct { int fields_before, offset, node_step; };
    };
} Instruction;

/* Fills `size` slots from `first` on in each tile of a family, by a kernel or an operator. A
   transfer works along the bed instead, and is `size` pieces from `first` on. An operator has
   `nodes` if it is dense: its number of columns. */
typedef struct { int kernel, use, family, first, size, nodes, input_count, inputs, partials, first_kept; } Stage;
typedef struct { int target, source, start, count; } Piece;
typedef struct { int left, right; } Pair;
typedef struct { int column, length; } Run;

/* The Jacobian of one part of each row, as a sum of coefficients times monomials. A monomial is
   a product of the kernels' partial derivatives. */
typedef struct {
    const double *coefficients;
    const int *starts, *columns, *monomials, *targets;
} Terms;

/* The factors: groups of rows that have the same runs of entries. Elimination stops after
   `eliminated` rows, and leaves the others' Schur complement. */
typedef struct {
    const Terms *parts;
    const Pair *products; /* the further monomials, from `first_product` on */
    const Run *runs;
    const int *panels, *groups, *group_of, *lower_runs, *upper_runs, *row_starts, *upper_starts;
    int size, eliminated, first_product, product_count;
} Matrix;

/* The fields along one bed, or along none. Each of its `tiles` holds one pack of every slot, the
   unknowns first. Within a tile, a slot depends on earlier ones through sparse rows; from the
   row's split on, the columns are constants. */
typedef struct {
    const Matrix *matrix;
    const double *coefficients;
    const int *starts, *splits, *columns, *inputs;
    const int *kept_partials; /* which become the first monomials, after 1 */
    int tiles, slots, partials;
    int first_slot, first_partial, first_monomial, first_entry, first_row;
} Family;

typedef struct {
    const Instruction *instructions;
    const int *tape_starts;
    const double *literals;
    const Family *families;
    const Stage *stages;
    const Piece *pieces;
    const Pack *piece_weights;
    const int *piece_offsets;
    /* The unknowns that couple the tiles have a matrix of their own. */
    const Matrix *coupling;
    const int *places;   /* of these among all unknowns */
    const Pair *repeats; /* of these in spare lanes */
    const Pair *borders; /* from the tiles' Schur complements to that matrix */
    const int *nodes;    /* where each of the `positions` goes */
    const double *positions;
    const int *part_slots, *observed_slots;
    const int *owners;    /* the unknown whose state a row carries */
    const int *positive;  /* unknowns that must stay above zero */
    const double *shares; /* the weight of each row of the state in the error */
    int family_count, stage_count, repeat_count, border_count, node_count;
    int slots, partials, entries, packs, registers; /* all in packs */
    int time_slot, constants, observed, principal, record_rows;
} System;

typedef struct { Pair *pairs; int count; } Swaps;

/* What one call changes. Column 0 is the values, and each other their derivatives in a direction. */
typedef struct {
    const System *system;
    const double *constants; /* column after column, as are `work` and `update` */
    int columns, unknowns;
    Pack *work, *update, *gain, *partials, *monomials, *factors, *inverse_pivots, *row, *registers;
    double *coupling_factors, *coupling_pivots;
    Swaps swaps, coupling_swaps;
    double *memory, *spare;
    size_t mapped; /* the bytes of `memory`, if it is in large pages */
} Workspace;

INLINE Pack splat(double value) { return value - (Pack){0}; }

INLINE double sum_of(Pack pack) {
    double sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += pack[lane];
    return sum;
}
