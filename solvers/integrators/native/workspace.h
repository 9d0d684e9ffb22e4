/* The memory that one call works in.

   A record is a state: column after column, the unknowns, what the rows store, and what is
   observed. Column 0 holds values, and each other one their derivatives in one direction. */
#ifdef __linux__
#include <sys/mman.h>
#endif

enum { CACHE_LINE = 64, LARGE_PAGE = 2 << 20 }; /* bytes */

/* The rows that pivoting has exchanged, in order. */
typedef struct { Pair *pairs; int count; } Swaps;

typedef struct {
    const System *system;
    const double *constants; /* column after column, as are `work` and `update` */
    int columns, unknowns;
    Pack *work;   /* the slots of all tiles */
    Pack *update; /* right-hand sides, which `solve` turns into solutions */
    Pack *gain;   /* the change in what is stored that an update brings */
    Pack *registers, *partials, *monomials;
    Pack *factors, *inverse_pivots; /* of the tiles */
    Pack *row;                      /* scratch */
    double *coupling_factors, *coupling_pivots;
    Pack *sweep_weights; /* those factors again; see `Sweeps` */
    double *coupled;     /* the coupling unknowns of each column, in whole packs */
    Swaps swaps, coupling_swaps;
    double *memory, *spare; /* all of it, and where the part that is not yet taken begins */
    size_t mapped;          /* the bytes of `memory`, if it is in large pages */
} Workspace;

static void prepare_constants(const Workspace *space);

INLINE size_t record_length(const Workspace *space) {
    return (size_t)space->system->record_rows * space->columns;
}

INLINE Pack *slots_of(const Workspace *space, int column) {
    return space->work + (size_t)column * space->system->slots;
}

INLINE double *update_of(const Workspace *space, int column) {
    return (double *)space->update + (size_t)column * space->unknowns;
}

static void set_time(Workspace *space, int column, double time) {
    slots_of(space, column)[space->system->time_slot] = splat(time);
}

/* Room for `count` numbers, all zero. */
static void *take(Workspace *space, size_t count) {
    double *taken = space->spare;
    space->spare += whole_packs(count) * LANES;
    return taken;
}

/* Zeroed memory. Large pages spare a large system most of its address translations. */
static void *allocate(Workspace *space, size_t bytes) {
#ifdef MADV_HUGEPAGE
    if (bytes > 2 * LARGE_PAGE) {
        space->mapped = (bytes / LARGE_PAGE + 2) * LARGE_PAGE;
        int access = PROT_READ | PROT_WRITE;
        void *memory = mmap(NULL, space->mapped, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (memory == MAP_FAILED) return NULL;
        madvise(memory, space->mapped, MADV_HUGEPAGE);
        return memory;
    }
#endif
    return calloc(bytes, 1);
}

static void close_workspace(Workspace *space) {
#ifdef MADV_HUGEPAGE
    if (space->mapped) {
        munmap(space->memory, space->mapped);
        return;
    }
#endif
    free(space->memory);
}

/* Leaves room to `take` so many further records. 0 if memory runs out; else close it afterwards. */
static int open_workspace(Workspace *space, const System *s, const double *constants, int columns,
                          int records) {
    const Matrix *coupling = s->coupling;
    size_t n = s->packs * LANES, coupled = coupling->size;
    *space = (Workspace){.system = s, .constants = constants, .columns = columns, .unknowns = n};

    /* Each array with its length in numbers. */
    struct { void *pointer; size_t length; } arrays[] = {
        {&space->work, (size_t)s->slots * LANES * columns},
        {&space->update, n * columns},
        {&space->gain, n},
        {&space->partials, columns > 1 ? (size_t)s->partials * LANES : 0},
        {&space->registers, (size_t)s->registers * LANES},
        {&space->monomials, (size_t)coupling->first_product + coupling->product_count},
        {&space->factors, (size_t)s->entries * LANES},
        {&space->inverse_pivots, n},
        {&space->row, n},
        {&space->coupling_factors, coupling->row_starts[coupled]},
        {&space->coupling_pivots, coupled},
        {&space->sweep_weights, (size_t)s->sweeps->starts[2 * s->sweeps->bands] * LANES + 1},
        {&space->coupled, (size_t)s->sweeps->bands * LANES * columns},
        {&space->swaps.pairs, n},
        {&space->coupling_swaps.pairs, coupled},
    };
    size_t total = records * record_length(space);
    for (int i = 0; i < COUNT(arrays); i++) total += whole_packs(arrays[i].length) * LANES;
    space->memory = allocate(space, total * sizeof(double) + CACHE_LINE);
    if (!space->memory) return 0;
    size_t alignment = space->mapped ? LARGE_PAGE : CACHE_LINE;
    space->spare = (double *)(((size_t)space->memory + alignment - 1) / alignment * alignment);
    for (int i = 0; i < COUNT(arrays); i++) {
        void *taken = take(space, arrays[i].length);
        memcpy(arrays[i].pointer, &taken, sizeof taken);
    }

    double *numbers = (double *)space->work;
    for (int i = 0; i < s->node_count; i++) numbers[s->nodes[i]] = s->positions[i];
    for (int column = 0; column < columns; column++)
        set_time(space, column, constants[column * s->constants]);
    prepare_constants(space);
    return 1;
}
