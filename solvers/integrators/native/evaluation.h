/* Values of the system, and their derivatives in one direction. */

/* Copies the unknowns into the first slots of each tile. */
static void place_unknowns(const System *s, const Pack *unknowns, Pack *restrict work) {
    for (const Family *f = s->families; f < s->families + s->family_count; f++) {
        int size = f->matrix->size;
        for (int tile = 0; tile < f->tiles; tile++) {
            Pack *slots = work + f->first_slot + (size_t)tile * f->slots;
            for (int i = 0; i < size; i++) slots[i] = *unknowns++;
        }
    }
}

static void apply_transfer(const System *s, const Stage *stage, Pack *restrict work) {
    const Piece *first = s->pieces + stage->first;
    for (const Piece *piece = first; piece < first + stage->size; piece++) {
        const double *source = (const double *)work + piece->source;
        const Pack *weights = s->piece_weights + piece->start;
        const int *offsets = s->piece_offsets + piece->start;
        work[piece->target] = SUM_OVER(j, piece->count, weights[j] * source[offsets[j]]);
    }
}

/* Fills four slots from `first` on. They read the same columns, so each is loaded once. */
INLINE void apply_dense_rows(const Family *f, int first, int width, Pack *restrict tile) {
    const double *weights = f->coefficients + f->starts[first];
    const int *columns = f->columns + f->starts[first];
    Pack sums[4] = {0};
    for (int j = 0; j < width; j++) {
        Pack value = tile[columns[j]];
        sums[0] += weights[j] * value;
        sums[1] += weights[width + j] * value;
        sums[2] += weights[2 * width + j] * value;
        sums[3] += weights[3 * width + j] * value;
    }
    for (int row = 0; row < 4; row++) tile[first + row] = sums[row];
}

static void apply_operator(const Family *f, const Stage *stage, Pack *restrict tile) {
    int i = stage->first, end = i + stage->size, dense_width = stage->nodes;
    if (dense_width)
        for (; i + 4 <= end; i += 4) apply_dense_rows(f, i, dense_width, tile);
    for (; i < end; i++) {
        const double *weights = f->coefficients + f->starts[i];
        const int *columns = f->columns + f->starts[i];
        tile[i] = SUM_OVER(j, f->starts[i + 1] - f->starts[i], weights[j] * tile[columns[j]]);
    }
}

/* The chain rule: a kernel's derivatives in one direction, from those of what it reads. */
static void apply_partials(const Family *f, const Stage *stage, const Pack *partials,
                           const double *constants, Pack *restrict tile) {
    for (int i = stage->first; i < stage->first + stage->size; i++) {
        Pack by_fields = {0}, by_constants = {0};
        int j = f->starts[i];
        for (; j < f->splits[i]; j++) by_fields += *partials++ * tile[f->columns[j]];
        for (; j < f->starts[i + 1]; j++) by_constants += *partials++ * constants[f->columns[j]];
        tile[i] = by_fields + by_constants;
    }
}

INLINE Pack *monomials_of(const Workspace *space, const Family *f, int tile) {
    size_t count = f->matrix->first_product + f->matrix->product_count;
    return space->monomials + f->first_monomial + tile * count;
}

INLINE Pack *partials_of(const Workspace *space, const Family *f, int tile) {
    return space->partials + f->first_partial + (size_t)tile * f->partials;
}

/* With derivatives, all partials are stored. This copies those that Newton's matrix needs. */
INLINE void keep_partials(const Workspace *space, const Family *f, int tile) {
    const Pack *partials = partials_of(space, f, tile);
    Pack *monomials = monomials_of(space, f, tile) + 1;
    for (int i = 0; i < f->matrix->first_product - 1; i++)
        monomials[i] = partials[f->kept_partials[i]];
}

/* Runs a stage's kernel at every node of every tile, a batch at a time. */
static void apply_kernel(const Workspace *space, const Stage *stage, int with_partials) {
    const Family *f = space->system->families + stage->family;
    int kind = VALUES_ALONE;
    if (with_partials) kind = space->columns > 1 ? WITH_ALL_PARTIALS : WITH_MONOMIALS;
    int tape = FIRST_STAGE_TAPE + stage->kernel * TAPES_PER_STAGE + kind;
    Batch batch;
    batch.count = 0;
    batch.nodes = stage->nodes;
    for (int tile = 0; tile < f->tiles; tile++) {
        Pack *slots = space->work + f->first_slot + (size_t)tile * f->slots;
        Pack *partials = monomials_of(space, f, tile) + 1 + stage->first_kept;
        if (kind == WITH_ALL_PARTIALS) partials = partials_of(space, f, tile) + stage->partials;
        for (int node = 0; node < stage->nodes; node++) {
            int i = batch.count++;
            batch.node[i] = node;
            batch.inputs[i] = f->inputs + stage->inputs + node * stage->input_count;
            batch.tile[i] = slots;
            batch.outputs[i] = slots + stage->first;
            batch.partials[i] = partials;
            if (batch.count == BATCH) {
                run_tape(space, tape, &batch);
                batch.count = 0;
            }
        }
    }
    if (batch.count) run_tape(space, tape, &batch);
}

/* Fills one column of the work vector for these unknowns. For the values, it also finds the
   kernels' partials if `with_partials`; derivatives are at the point where that was last done. */
static void evaluate(Workspace *space, int column, const double *unknowns, int use,
                     int with_partials) {
    const System *s = space->system;
    const double *constants = space->constants + column * s->constants + FIRST_CONSTANT;
    Pack *work = slots_of(space, column);
    place_unknowns(s, (const Pack *)unknowns, work);
    for (const Stage *stage = s->stages; stage < s->stages + s->stage_count; stage++) {
        if (!(stage->use & use)) continue;
        const Family *f = s->families + stage->family;
        Pack *slots = work + f->first_slot;
        if (stage->kernel == TRANSFER) {
            apply_transfer(s, stage, work);
        } else if (stage->kernel == OPERATOR) {
            for (int tile = 0; tile < f->tiles; tile++, slots += f->slots)
                apply_operator(f, stage, slots);
        } else if (column == 0) {
            apply_kernel(space, stage, with_partials);
        } else {
            for (int tile = 0; tile < f->tiles; tile++, slots += f->slots) {
                const Pack *partials = partials_of(space, f, tile) + stage->partials;
                apply_partials(f, stage, partials, constants, slots);
            }
        }
    }
}

/* Copies one part of every row out of the work vector. */
static void gather_part(const Workspace *space, int column, int part, double *rows) {
    const System *s = space->system;
    const Pack *work = slots_of(space, column);
    const int *slots = s->part_slots + part * s->packs;
    for (int i = 0; i < s->packs; i++) ((Pack *)rows)[i] = work[slots[i]];
}

static void gather_observed(const Workspace *space, int column, int count, double *rows) {
    const double *work = (const double *)slots_of(space, column);
    for (int i = 0; i < count; i++) rows[i] = work[space->system->observed_slots[i]];
}
