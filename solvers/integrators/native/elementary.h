/* The exponential, the logarithm and their relatives, in all lanes at once.

   The C library takes one number at a time, which would make an isotherm with a power the dearest
   part of a solve. These are right to a few units in the last place. Lanes with an unusual
   argument, such as a negative base, are handed to the library. */

/* log 2 in two parts. The first ends in zeros, so that its whole multiples are exact. */
static const double LOG_2_HIGH = 0x1.62e42fp-1, LOG_2_LOW = 0x1.df473de6af279p-26;

/* Adding this rounds a number to an integer, which then stands in the low bits of the sum. */
static const double ROUNDER = 0x1.8p52;

/* Beyond this, the exponential is no longer a normal number. */
static const double LARGEST_EXPONENT = 708;

enum { MANTISSA_BITS = 52, EXPONENT_BIAS = 1023 };

/* Replaces the lanes of `result` in which `is_usual` is false by `exact`, a formula in `lane`. */
#define MEND_LANES(result, is_usual, exact)                \
    if (!all_lanes(is_usual))                              \
        for (int lane = 0; lane < LANES; lane++)           \
            if (!(is_usual)[lane]) (result)[lane] = (exact)

/* The polynomial with these coefficients, the highest first. */
INLINE Pack polynomial(const double *coefficients, int count, Pack x) {
    Pack sum = splat(coefficients[0]);
#pragma GCC unroll 16
    for (int i = 1; i < count; i++) sum = sum * x + coefficients[i];
    return sum;
}

/* exp(x) = power * (1 + excess), where the power is one of 2. */
typedef struct { Pack power, excess; } Exponential;

INLINE Exponential split_exponential(Pack x) {
    /* Taylor's series from r^13 to r^2. For |r| < log(2) / 2 the next term is below 5e-18. */
    static const double series[] = {
        1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320,
        1.0 / 5040,       1.0 / 720,       1.0 / 120,      1.0 / 24,      1.0 / 6,      1.0 / 2,
    };
    Pack rounded = x * (1 / (LOG_2_HIGH + LOG_2_LOW)) + ROUNDER;
    Pack doublings = rounded - ROUNDER;
    Pack r = x - doublings * LOG_2_HIGH - doublings * LOG_2_LOW;
    Pack power = (Pack)(((UnsignedBits)rounded + EXPONENT_BIAS) << MANTISSA_BITS);
    return (Exponential){power, r + r * r * polynomial(series, COUNT(series), r)};
}

INLINE Pack exp_packs(Pack x) {
    Exponential e = split_exponential(x);
    Pack result = choose(x < -LARGEST_EXPONENT, splat(0), e.power + e.power * e.excess);
    Bits is_usual = x <= LARGEST_EXPONENT;
    MEND_LANES(result, is_usual, exp(x[lane]));
    return result;
}

INLINE Pack expm1_packs(Pack x) {
    Exponential e = split_exponential(x);
    Pack result = choose(x < -LARGEST_EXPONENT, splat(-1), (e.power - 1) + e.power * e.excess);
    Bits is_usual = x <= LARGEST_EXPONENT;
    MEND_LANES(result, is_usual, expm1(x[lane]));
    return result;
}

INLINE Pack tanh_packs(Pack x) {
    Pack fall = expm1_packs(-2 * size_packs(x));
    Pack size = size_packs(fall / (fall + 2));
    return choose(x < 0, -size, size);
}

INLINE Bits is_normal_and_positive(Pack x) { return (x >= DBL_MIN) & (x <= DBL_MAX); }

/* For x = m 2^k with m between sqrt(1/2) and sqrt(2), log m = 2 atanh((m - 1) / (m + 1)). */
INLINE Pack log_of_normal(Pack x) {
    /* The series of 2 atanh(s) from s^21 to s^3. Here |s| < 0.172, so the next term is 2e-19. */
    static const double series[] = {2.0 / 21, 2.0 / 19, 2.0 / 17, 2.0 / 15, 2.0 / 13,
                                    2.0 / 11, 2.0 / 9,  2.0 / 7,  2.0 / 5,  2.0 / 3};
    UnsignedBits shift = (UnsignedBits)splat(1) - (UnsignedBits)splat(0x1.6a09e667f3bcdp-1);
    UnsignedBits doublings = (((UnsignedBits)x + shift) >> MANTISSA_BITS) - EXPONENT_BIAS;
    Pack m = (Pack)((UnsignedBits)x - (doublings << MANTISSA_BITS));
    Pack k = (Pack)((UnsignedBits)splat(ROUNDER) + doublings) - ROUNDER;
    Pack s = (m - 1) / (m + 1);
    Pack log_m = 2 * s + s * s * s * polynomial(series, COUNT(series), s * s);
    return k * LOG_2_HIGH + (log_m + k * LOG_2_LOW);
}

INLINE Pack log_packs(Pack x) {
    Pack result = log_of_normal(x);
    Bits is_usual = is_normal_and_positive(x);
    MEND_LANES(result, is_usual, log(x[lane]));
    return result;
}

INLINE Pack log1p_packs(Pack x) {
    Pack sum = 1 + x, lost_in_rounding = x - (sum - 1);
    Pack result = log_of_normal(sum) + lost_in_rounding / sum;
    Bits is_usual = is_normal_and_positive(sum);
    MEND_LANES(result, is_usual, log1p(x[lane]));
    return result;
}

/* Its relative error is about 2e-16 times the logarithm of the result. */
INLINE Pack pow_packs(Pack base, Pack exponent) {
    Pack logarithm = exponent * log_of_normal(base);
    Exponential e = split_exponential(logarithm);
    Pack result = e.power + e.power * e.excess;
    Bits is_usual = is_normal_and_positive(base) & (size_packs(logarithm) <= LARGEST_EXPONENT);
    MEND_LANES(result, is_usual, pow(base[lane], exponent[lane]));
    return result;
}
