/* What is kept from one time step to the next, and how errors are measured. */

/* The values are solved for first, and then all their derivatives together. */
enum { VALUES, DERIVATIVES };

typedef struct {
    Workspace space;
    History history;

    const double *scales; /* the usual size of each row of a record */
    double tolerance;
    int use, watched; /* the stages that give the observed values, and how many are kept */
    int longest_age;  /* of the factors, in steps */

    int order;
    double step;                    /* the length to try next */
    int steps_at_length, order_age; /* since each of them changed */
    int failures;                   /* of the present step so far */
    int retreats;                   /* accepted steps that were taken back */
    int tested;                     /* how many observed values count in the error */

    /* The formula is leading * stored + past = change. */
    double leading, *past;
    double factored_leading; /* 0 if there are no factors */
    int age;                 /* of the factors */
    double rate[2];          /* of Newton's convergence, for each block */

    double *predicted;        /* the trial as the earlier steps foretell it */
    double *weights;          /* of each row's error */
    double *leniency;         /* for each column, a factor on its squared errors */
    double *base, *direction; /* of a damped Newton step */
    double passes, factorings; /* how much has been done */
} Stepper;

/* A loop over the columns of VALUES or of DERIVATIVES. */
#define EACH_COLUMN(stepper, block, column) \
    for (int column = block; column < end_of_block(stepper, block); column++)

INLINE int end_of_block(const Stepper *stepper, int block) {
    return block == VALUES ? 1 : stepper->space.columns;
}

INLINE size_t column_offset(const Stepper *stepper, int column) {
    return (size_t)column * stepper->space.system->record_rows;
}

INLINE double *trial_of(const Stepper *stepper, int column) {
    return stepper->history.records[0] + column_offset(stepper, column);
}

/* The rows of a column that count in the error end here. */
INLINE int judged_rows(const Stepper *stepper) {
    return 2 * stepper->space.unknowns + whole_packs(stepper->space.system->principal) * LANES;
}

/* The larger, or not a number if either is not. */
INLINE double worse(double a, double b) { return a < b || isnan(b) ? b : a; }

/* A row's error is measured against its last value or its usual size, whichever is larger. */
static void set_weights(Stepper *stepper) {
    const Pack *last = (const Pack *)stepper->history.records[1];
    const Pack *scales = (const Pack *)stepper->scales;
    const Pack *shares = (const Pack *)stepper->space.system->shares;
    Pack *weights = (Pack *)stepper->weights;
    double tolerance = stepper->tolerance;
    for (int i = 0, count = judged_rows(stepper) / LANES; i < count; i++) {
        Pack size = size_packs(last[i]);
        size = choose(size > scales[i], size, scales[i]);
        weights[i] = shares[i] / (tolerance * size);
    }
}

/* The sum of the weighted squares of a - b, over what is stored and so many observed values.
   Without b, it is that of a. */
static double squares(const Stepper *stepper, const double *a, const double *b, int observed) {
    int n = stepper->space.unknowns, packs = stepper->space.system->packs;
    const Pack *weights = (const Pack *)stepper->weights;
    Pack sums = {0};
    for (int i = packs; i < 2 * packs; i++) {
        Pack gap = ((const Pack *)a)[i];
        if (b) gap -= ((const Pack *)b)[i];
        gap *= weights[i];
        sums += gap * gap;
    }
    double sum = sum_of(sums);
    for (int i = 2 * n; i < 2 * n + observed; i++) {
        double gap = (b ? a[i] - b[i] : a[i]) * stepper->weights[i];
        sum += gap * gap;
    }
    return sum;
}

/* A direction in which the state moves by more than its own size is judged against that move. */
static void set_leniency(Stepper *stepper, int column) {
    const double *predicted = stepper->predicted + column_offset(stepper, column);
    double move = squares(stepper, predicted, NULL, stepper->space.system->principal);
    double relative_move = move * stepper->tolerance * stepper->tolerance;
    stepper->leniency[column] = DERIVATIVE_SHARE * DERIVATIVE_SHARE / fmax(1, relative_move);
}

/* The weighted size of the trial less `other`, in what is stored and observed. The unknowns only
   follow from these, and have corners in time wherever a steep isotherm saturates. At a corner
   their derivatives jump, so derivatives are judged on what is stored alone. */
static double distance(const Stepper *stepper, int block, const double *other) {
    int observed = block == VALUES ? stepper->tested : 0;
    double worst = 0;
    EACH_COLUMN(stepper, block, column) {
        const double *others = other + column_offset(stepper, column);
        double sum = squares(stepper, trial_of(stepper, column), others, observed);
        worst = worse(worst, sum * stepper->leniency[column]);
    }
    return sqrt(worst);
}

/* Rows `first` to before `last` of a block, from the polynomial through so many earlier steps. */
static void predict(const Stepper *stepper, int block, int points, int first, int last,
                    double *result) {
    const History *history = &stepper->history;
    double weights[KEPT];
    interpolation_weights(history->times + 1, points, history->times[0], weights);
    EACH_COLUMN(stepper, block, column) {
        size_t offset = column_offset(stepper, column) + first;
        combine(history->records + 1, weights, points, offset, last - first, result + offset);
    }
}
