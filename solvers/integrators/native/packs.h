/* Packs: the numbers that the processor works on at once, one in each lane. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __AVX512F__
#define LANES 8
#else
#define LANES 4 /* narrower processors take a pack in two halves */
#endif

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
#define INLINE static inline __attribute__((always_inline))
#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

/* Arithmetic on these acts lane by lane. A comparison gives `Bits`: all ones where it holds.
   Clang takes it that storing a pack may change anything, so inner loops store through `restrict`
   pointers. */
typedef double Pack __attribute__((vector_size(8 * LANES), aligned(8)));
typedef long long Bits __attribute__((vector_size(8 * LANES)));
typedef unsigned long long UnsignedBits __attribute__((vector_size(8 * LANES)));

/* Four neighbouring plain numbers. Rows of the coupling matrix are too short for more. */
typedef double Quad __attribute__((vector_size(32), aligned(8)));

/* The pack with this value in every lane. */
INLINE Pack splat(double value) { return value - (Pack){0}; }

INLINE size_t whole_packs(size_t count) { return (count + LANES - 1) / LANES; }

INLINE double sum_of(Pack pack) {
    double sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += pack[lane];
    return sum;
}

INLINE int all_lanes(Bits holds) {
    long long all = -1;
    for (int lane = 0; lane < LANES; lane++) all &= holds[lane];
    return all != 0;
}

INLINE Pack choose(Bits holds, Pack then, Pack otherwise) {
    return (Pack)(((Bits)then & holds) | ((Bits)otherwise & ~holds));
}

/* The sum of `term` for i from 0 to count - 1. It keeps four partial sums, since in a single one
   each addition would wait for the last. */
#define SUM_OVER(i, count, term)                          \
    ({                                                    \
        Pack sums[4] = {0};                               \
        int done = 0, all = (count);                      \
        for (; done + 4 <= all; done += 4) {              \
            { int i = done; sums[0] += term; }            \
            { int i = done + 1; sums[1] += term; }        \
            { int i = done + 2; sums[2] += term; }        \
            { int i = done + 3; sums[3] += term; }        \
        }                                                 \
        for (int i = done; i < all; i++) sums[0] += term; \
        (sums[0] + sums[1]) + (sums[2] + sums[3]);        \
    })

/* The rest comes in pairs, for plain numbers and for packs, so that factors.h can serve both. */

/* The absolute value. */
INLINE double size_numbers(double number) { return fabs(number); }
INLINE Pack size_packs(Pack pack) { return (Pack)((Bits)pack & ~(Bits)splat(-0.0)); }

/* target[i] += factor * source[i] */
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
