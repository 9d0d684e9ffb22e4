/* Memory for one call.

   A record is a state: column after column, the unknowns, what the rows store, and what is
   observed. */

enum { ALIGNMENT = 64, LARGE_PAGE = 2 << 20 };

INLINE size_t record_length(const Workspace *space) {
    return (size_t)space->system->record_rows * space->columns;
}

INLINE size_t whole_packs(size_t count) { return (count + LANES - 1) / LANES; }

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
        void *memory = mmap(0, space->mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (memory == MAP_FAILED) return NULL;
        madvise(memory, space->mapped, MADV_HUGEPAGE);
        return memory;
    }
#endif
    return calloc(bytes, 1);
}

static void close_workspace(Workspace *space) {
#ifdef MADV_HUGEPAGE
    if (space->mapped) return (void)munmap(space->memory, space->mapped);
#endif
    free(space->memory);
}

static void set_time(Workspace *space, int column, double time) {
    slots_of(space, column)[space->system->time_slot] = splat(time);
}

/* Leaves room to `take` so many further records. Close it afterwards. */
static int open_workspace(Workspace *space, const System *s, const double *constants, int columns,
                          int records) {
    const Matrix *coupling = s->coupling;
    size_t n = s->packs * LANES, coupled = coupling->size;
    size_t monomials = (size_t)coupling->first_product + coupling->product_count;
    *space = (Workspace){.system = s, .constants = constants, .columns = columns, .unknowns = n};
    struct { void *array; size_t count; } arrays[] = {
        {&space->work, (size_t)s->slots * LANES * columns},
        {&space->update, n * columns},
        {&space->gain, n},
        {&space->partials, columns > 1 ? (size_t)s->partials * LANES : 0},
        {&space->registers, (size_t)s->registers * LANES},
        {&space->monomials, monomials},
        {&space->factors, (size_t)s->entries * LANES},
        {&space->inverse_pivots, n},
        {&space->row, n + coupled * LANES},
        {&space->coupling_factors, coupling->row_starts[coupled]},
        {&space->coupling_pivots, coupled},
        {&space->swaps.pairs, n},
        {&space->coupling_swaps.pairs, coupled},
    };
    enum { ARRAYS = sizeof arrays / sizeof *arrays };
    size_t total = records * record_length(space) + ALIGNMENT;
    for (int i = 0; i < ARRAYS; i++) total += whole_packs(arrays[i].count) * LANES;
    if (!(space->memory = allocate(space, total * sizeof(double)))) return 0;
    size_t alignment = space->mapped ? LARGE_PAGE : ALIGNMENT;
    space->spare = (double *)(((size_t)space->memory + alignment - 1) / alignment * alignment);
    for (int i = 0; i < ARRAYS; i++) {
        void *taken = take(space, arrays[i].count);
        memcpy(arrays[i].array, &taken, sizeof taken);
    }
    for (int i = 0; i < s->node_count; i++) ((double *)space->work)[s->nodes[i]] = s->positions[i];
    for (int column = 0; column < columns; column++)
        set_time(space, column, constants[column * s->constants]);
    prepare_constants(space);
    return 1;
}
