/* Values of the system, and their derivatives in one direction. */

INLINE Pack *slots_of(const Workspace *space, int column) {
    return space->work + (size_t)column * space->system->slots;
}

static void place_unknowns(const System *s, const Pack *unknowns, Pack *work) {
    for (const Family *f = s->families; f < s->families + s->family_count; f++)
        for (int tile = 0, size = f->matrix->size; tile < f->tiles; tile++) {
            Pack *slots = work + f->first_slot + (size_t)tile * f->slots;
            for (int i = 0; i < size; i++) slots[i] = *unknowns++;
        }
}

static void apply_transfer(const System *s, const Stage *stage, Pack *work) {
    for (const Piece *p = s->pieces + stage->first; p < s->pieces + stage->first + stage->size; p++) {
        const double *source = (const double *)work + p->source;
        const Pack *weights = s->piece_weights + p->start;
        const int *offsets = s->piece_offsets + p->start;
        work[p->target] = SUM_OVER(j, p->count, weights[j] * source[offsets[j]]);
    }
}

static void apply_operator(const Family *f, const Stage *stage, Pack *tile) {
    int i = stage->first, end = i + stage->size;
    for (int width = stage->nodes; width && i + 4 <= end; i += 4) { /* it is dense */
        const double *weights = f->coefficients + f->starts[i];
        const int *columns = f->columns + f->starts[i];
        Pack a = {0}, b = {0}, c = {0}, d = {0};
        for (int j = 0; j < width; j++) {
            Pack value = tile[columns[j]];
            a += weights[j] * value, b += weights[width + j] * value;
            c += weights[2 * width + j] * value, d += weights[3 * width + j] * value;
        }
        tile[i] = a, tile[i + 1] = b, tile[i + 2] = c, tile[i + 3] = d;
    }
    for (; i < end; i++) {
        const double *weights = f->coefficients + f->starts[i];
        const int *columns = f->columns + f->starts[i];
        tile[i] = SUM_OVER(j, f->starts[i + 1] - f->starts[i], weights[j] * tile[columns[j]]);
    }
}

static void apply_partials(const Family *f, const Stage *stage, const Pack *partials,
                           const double *constants, Pack *tile) {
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
    for (int i = 0; i < f->matrix->first_product - 1; i++) monomials[i] = partials[f->kept_partials[i]];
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
        Pack *partials = kind == WITH_ALL_PARTIALS ? partials_of(space, f, tile) + stage->partials
                                                   : monomials_of(space, f, tile) + 1 + stage->first_kept;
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
        if (stage->kernel == TRANSFER) {
            apply_transfer(s, stage, work);
            continue;
        }
        if (stage->kernel != OPERATOR && column == 0) {
            apply_kernel(space, stage, with_partials);
            continue;
        }
        const Family *f = s->families + stage->family;
        Pack *tile = work + f->first_slot;
        for (int i = 0; i < f->tiles; i++, tile += f->slots) {
            if (stage->kernel == OPERATOR) apply_operator(f, stage, tile);
            else apply_partials(f, stage, partials_of(space, f, i) + stage->partials, constants, tile);
        }
    }
}

/* Copies one part of every row out of the work vector. */
static void gather_part(const Workspace *space, int column, int part, double *rows) {
    const System *s = space->system;
    const Pack *work = slots_of(space, column);
    for (int i = 0; i < s->packs; i++) ((Pack *)rows)[i] = work[s->part_slots[part * s->packs + i]];
}

static void gather_observed(const Workspace *space, int column, int count, double *rows) {
    const double *work = (const double *)slots_of(space, column);
    for (int i = 0; i < count; i++) rows[i] = work[space->system->observed_slots[i]];
}
