/* Sums of products, for each kind of number. */

typedef double Quad __attribute__((vector_size(32), aligned(8)));
typedef long long Bits __attribute__((vector_size(8 * LANES)));
typedef unsigned long long UnsignedBits __attribute__((vector_size(8 * LANES)));

INLINE double dot_numbers(const double *a, const double *b, int count) {
    Quad even = {0}, odd = {0};
    double sum = 0;
    int i = 0;
    for (; i + 8 <= count; i += 8) {
        even += *(const Quad *)(a + i) * *(const Quad *)(b + i);
        odd += *(const Quad *)(a + i + 4) * *(const Quad *)(b + i + 4);
    }
    if (i + 4 <= count) {
        even += *(const Quad *)(a + i) * *(const Quad *)(b + i);
        i += 4;
    }
    for (; i < count; i++) sum += a[i] * b[i];
    even += odd;
    return sum + (even[0] + even[1]) + (even[2] + even[3]);
}

/* Four sums at once, since each addition waits for the last. */
#define SUM_OVER(i, count, term)                                    \
    ({                                                              \
        Pack sums[4] = {0};                                         \
        int done = 0, all = (count);                                \
        for (; done + 4 <= all; done += 4) {                        \
            { int i = done; sums[0] += term; }                      \
            { int i = done + 1; sums[1] += term; }                  \
            { int i = done + 2; sums[2] += term; }                  \
            { int i = done + 3; sums[3] += term; }                  \
        }                                                           \
        for (int i = done; i < all; i++) sums[0] += term;           \
        (sums[0] + sums[1]) + (sums[2] + sums[3]);                  \
    })

#define dot_packs(a, b, count) SUM_OVER(k_, count, (a)[k_] * (b)[k_])

/* target += factor * source */
INLINE void add_numbers(double *target, double factor, const double *source, int count) {
    int i = 0;
    for (; i + 4 <= count; i += 4) *(Quad *)(target + i) += factor * *(const Quad *)(source + i);
    for (; i < count; i++) target[i] += factor * source[i];
}

INLINE void add_packs(Pack *target, Pack factor, const Pack *source, int count) {
    int i = 0;
    for (; i + 2 <= count; i += 2) {
        target[i] += factor * source[i];
        target[i + 1] += factor * source[i + 1];
    }
    if (i < count) target[i] += factor * source[i];
}

#define size_numbers fabs

INLINE Pack size_packs(Pack pack) { return (Pack)((Bits)pack & ~(Bits)splat(-0.0)); }

INLINE int all_lanes(Bits holds) {
    long long all = -1;
    for (int lane = 0; lane < LANES; lane++) all &= holds[lane];
    return all != 0;
}

INLINE Pack choose(Bits holds, Pack then, Pack otherwise) {
    return (Pack)(((Bits)then & holds) | ((Bits)otherwise & ~holds));
}
