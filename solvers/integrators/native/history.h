/* Past steps, and the polynomials through them. */

enum { KEPT = HIGHEST_ORDER + 2 }; /* the trial, and the points of its predictor */

/* Newest first. While a step is tried, entry 0 is the trial. */
typedef struct {
    double times[KEPT], *records[KEPT];
    int count;
} History;

/* Lagrange's weights at `time`, for `count` points. */
static void interpolation_weights(const double *times, int count, double time, double *weights) {
    for (int j = 0; j < count; j++) {
        double above = 1, below = 1;
        for (int m = 0; m < count; m++) {
            if (m == j) continue;
            above *= time - times[m];
            below *= times[j] - times[m];
        }
        weights[j] = above / below;
    }
}

/* The weights that give the polynomial's slope at the first of `count` points. */
static void slope_weights(const double *times, int count, double *weights) {
    interpolation_weights(times + 1, count - 1, times[0], weights + 1);
    weights[0] = 0;
    for (int j = 1; j < count; j++) {
        weights[0] += 1 / (times[0] - times[j]);
        weights[j] /= times[j] - times[0];
    }
}

/* The weights that give the polynomial's slope at any `time`. */
static void slope_weights_at(const double *times, int count, double time, double *weights) {
    for (int j = 0; j < count; j++) {
        double value = 1, slope = 0; /* of Lagrange's product so far */
        for (int m = 0; m < count; m++) {
            if (m == j) continue;
            slope = (slope * (time - times[m]) + value) / (times[j] - times[m]);
            value *= (time - times[m]) / (times[j] - times[m]);
        }
        weights[j] = slope;
    }
}

INLINE void combine_so_many(double *const *records, const double *weights, int count, size_t offset,
                            size_t length, double *restrict result) {
    size_t i = 0;
    for (; i + LANES <= length; i += LANES) {
        Pack sum = {0};
        for (int j = 0; j < count; j++)
            sum += weights[j] * *(const Pack *)(records[j] + offset + i);
        *(Pack *)(result + i) = sum;
    }
    for (; i < length; i++) {
        double sum = 0;
        for (int j = 0; j < count; j++) sum += weights[j] * records[j][offset + i];
        result[i] = sum;
    }
}

/* result[0..length) = the weighted sum of records[j][offset..]. With a loop of its own for each
   count, the weights stay in registers. */
static void combine(double *const *records, const double *weights, int count, size_t offset,
                    size_t length, double *result) {
    switch (count) {
#define COMBINE(n) case n: combine_so_many(records, weights, n, offset, length, result); break;
        COMBINE(2) COMBINE(3) COMBINE(4) COMBINE(5) COMBINE(6)
    default: combine_so_many(records, weights, count, offset, length, result);
    }
}

/* Makes room for a trial, in place of the oldest step. */
static void begin_step(History *history) {
    double *oldest = history->records[KEPT - 1];
    for (int j = KEPT - 1; j > 0; j--) {
        history->records[j] = history->records[j - 1];
        history->times[j] = history->times[j - 1];
    }
    history->records[0] = oldest;
    if (history->count < KEPT) history->count++;
}

/* Drops the last accepted step. There must be one before it. */
static void drop_step(History *history) {
    double *dropped = history->records[1];
    for (int j = 1; j < KEPT - 1; j++) {
        history->records[j] = history->records[j + 1];
        history->times[j] = history->times[j + 1];
    }
    history->records[KEPT - 1] = dropped;
    history->count--;
}
