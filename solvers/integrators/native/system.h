/* The discrete system d(stored)/dt = change, as tables.py lays it out. It is only read.

   Neighbouring nodes along a bed are worked on together, one in each lane of a pack. Lanes beyond
   the last node repeat it, and what is not along a bed is the same in all lanes. The members of
   each structure stand in the order that structures.py gives them. */

/* What a stage is needed for, as bits. These are `Use` in program.py. */
enum { RATES = 1, START = 2, PRINCIPAL = 4, OBSERVED = 8 };

/* The parts of a row: what it stores, its initial condition, its own unknown and its change.
   The first three are `Hold` in interface.py. */
enum { STORED, INITIAL, OWN, CHANGE };

/* How a call ends. These are `_Status` in integrator.py. */
enum { DONE, TRIGGERED, OUT_OF_WORK, STEP_TOO_SMALL, NOT_CONVERGED, OUT_OF_MEMORY, PAUSED };

enum { FIRST_CONSTANT = 1 }; /* in a column of constants, after the time */

/* ---- Kernels ---- */

/* The packs for which an instruction is carried out at once. With more, a kernel's registers
   would outgrow the first cache. */
enum { BATCH = 8 };

/* The tapes, in their order: one for the constants, and then these three for each stage. */
enum { CONSTANTS_TAPE, FIRST_STAGE_TAPE };
enum { VALUES_ALONE, WITH_MONOMIALS, WITH_ALL_PARTIALS, TAPES_PER_STAGE };

/* `left`, `right`, `addend` and `result` are registers. A step is 1, or 0 for what is the same at all
   nodes. A read has in `left` the number of what it reads. */
typedef struct {
    int operation, left, left_step;
    union {
        struct { int right, right_step, result, addend, addend_step; };
        /* A write goes to fields_before * nodes + offset + node * node_step. */
        struct { int fields_before, offset, node_step; };
    };
} Instruction;

/* ---- Stages ---- */

/* A stage is a kernel, or one of these. An operator is a matrix that acts within each tile, such
   as a particle's gradient. A transfer acts along the bed, between lanes, tiles and families. */
enum { OPERATOR = -1, TRANSFER = -2 };

typedef struct {
    int kernel;      /* its number, or OPERATOR or TRANSFER */
    int use, family;
    int first, size; /* the slots that it fills in each tile; of a transfer, its pieces */
    int nodes;       /* of a kernel within a tile; of a dense operator, its columns; or else 0 */
    int input_count; /* the slots that a kernel reads at each node */
    int inputs, partials, first_kept; /* where its own begin among the family's */
} Stage;

/* One pack that a transfer gives: a sum of `count` weights, from `start` on, each times the number
   that lies at its offset from `source`. */
typedef struct { int target, source, start, count; } Piece;

/* ---- Newton's matrix ---- */

typedef struct { int left, right; } Pair;

/* Entries of a row in neighbouring columns. */
typedef struct { int column, length; } Run;

/* The Jacobian of one part of each row, as a sum of coefficients times monomials. A monomial is
   a product of the kernels' partial derivatives. */
typedef struct {
    const double *coefficients;
    const int *starts; /* of each row's terms */
    const int *columns, *monomials;
    const int *targets; /* where each term is added among the factors' entries */
} Terms;

/* The pattern of the LU factors; see factors.h. Elimination stops after `eliminated` rows, and
   leaves the Schur complement in the others. */
typedef struct {
    const Terms *parts;
    const Pair *products; /* the further monomials, from `first_product` on */
    const Run *runs;
    const int *panels, *groups;           /* their first rows */
    const int *group_of;                  /* each row */
    const int *panel_ends;                /* for each row that is eliminated */
    const int *lower_runs, *upper_runs;   /* where each group's runs begin */
    const int *row_starts, *upper_starts; /* where each row's entries begin */
    int size, eliminated, first_product, product_count;
} Matrix;

/* The coupling matrix's factors once more, for substitution. A band is LANES rows, and a pack is one
   column of a band. The stages are the bands of the lower factor from the first on, and then those
   of the upper one from the last. Each has the band's own LANES columns, which are inverted,
   and then the others. */
typedef struct {
    const int *starts;  /* of each stage's packs */
    const int *columns; /* of each pack */
    const int *targets; /* where each entry of the factors goes; the pivots go beyond the end */
    int bands;
} Sweeps;

/* ---- The whole ---- */

/* The fields along one bed, or along none. Each tile holds one pack for every slot, the unknowns
   first. */
typedef struct {
    const Matrix *matrix; /* of one tile */
    /* How each slot depends on earlier ones, as a sparse row. From the row's split on, its columns
       are constants. Only operators have coefficients; a kernel's are its partials. */
    const double *coefficients;
    const int *starts, *splits, *columns;
    const int *inputs;        /* the slots that the kernels read, node by node */
    const int *kept_partials; /* those that become the first monomials, after the number 1 */
    int tiles;
    int slots, partials; /* of one tile */
    int first_slot, first_partial, first_monomial, first_entry, first_row; /* in the workspace */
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
    const Sweeps *sweeps;
    const int *places;   /* of these among all unknowns */
    const Pair *repeats; /* a spare lane, and the one that it repeats */
    const Pair *borders; /* an entry of a tile's Schur complement, and its place in that matrix */

    const int *nodes; /* where each of the `positions` goes among the slots */
    const double *positions;
    const int *part_slots; /* for each part, the slot of each pack of rows */
    const int *observed_slots;
    const int *owners;    /* the unknown whose state a row carries, or -1 */
    const int *positive;  /* whether an unknown must stay above zero */
    const double *shares; /* the weight of each row of a record in the error */

    int family_count, stage_count, repeat_count, border_count, node_count;
    int slots, partials, entries, packs, registers; /* all counted in packs; `packs` of unknowns */
    int time_slot, constants, observed, principal, record_rows;
} System;
