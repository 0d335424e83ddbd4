/* What the Cython loops need in order to vectorise, and cannot say themselves. */
#pragma once
#include "vector.h"

/* As unsigned integers, positive doubles keep their order, and negative ones and NaNs come above them all.
 * A maximum taken this way vectorises, and cannot overlook a fault. */
INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* s^(-1/3) to round-off: a guess from a third of the exponent, then two steps of fourth order. */
INLINE double inverse_cube_root(double s) {
    uint64_t third = ((bits_of(s) >> 32) * 0x55555556u) >> 32;
    double y = from_bits((0x553ef0ffu - third) << 32);
    for (int step = 0; step < 2; step++) {
        double e = 1.0 - (s * y) * (y * y);
        y += (y * e) * (1.0 / 3 + e * (2.0 / 9 + e * (14.0 / 81)));
    }
    return y;
}

/* e^-z for z >= 0, to 1e-14: a power of two times a series. Beyond z = 700 it stays at e^-700. */
INLINE double decay(double z) {
    double limited = z < 700.0 ? z : 700.0, shifted = limited * (1 / LN2) + 0x1.8p52;
    double rest = (shifted - 0x1.8p52) * LN2 - limited, sum = 1.0;
#pragma GCC unroll 12
    for (int n = 12; n > 0; n--) sum = 1.0 + sum * (rest * (1.0 / n));
    return from_bits(bits_of(sum) - (bits_of(shifted) << 52));
}

/* e^x for |x| < 700, to 1e-14, in the same way. */
INLINE double exponential(double x) {
    double limited = x < -700.0 ? -700.0 : x > 700.0 ? 700.0 : x, shifted = limited * (1 / LN2) + 0x1.8p52;
    double t = limited - (shifted - 0x1.8p52) * LN2, t2 = t * t, t4 = t2 * t2;
    double low = (1.0 + t) + t2 * (1.0 / 2 + t * (1.0 / 6));
    double middle = (1.0 / 24 + t * (1.0 / 120)) + t2 * (1.0 / 720 + t * (1.0 / 5040));
    double high = (1.0 / 40320 + t * (1.0 / 362880)) + t2 * (1.0 / 3628800 + t * (1.0 / 39916800));
    return from_bits(bits_of(low + t4 * (middle + t4 * high)) + (bits_of(shifted) << 52));
}

/* ln x for a positive x, to 1e-14, from the series of ln m = 2 artanh((m - 1) / (m + 1)). */
INLINE double natural_log(double x) {
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd, two_to_52 = 0x4330000000000000;
    uint64_t biased_exponent = (bits_of(x) + (one - root_half)) >> 52;
    double exponent = from_bits(biased_exponent | two_to_52) - (0x1p52 + 1023);
    double m = from_bits(bits_of(x) - (biased_exponent << 52) + one), z = (m - 1.0) / (m + 1.0);
    double t = z * z, t2 = t * t;
    double low = (1.0 + t * (1.0 / 3)) + t2 * (1.0 / 5 + t * (1.0 / 7));
    double high = (1.0 / 9 + t * (1.0 / 11)) + t2 * (1.0 / 13 + t * (1.0 / 15));
    return exponent * LN2 + 2.0 * z * (low + (t2 * t2) * high);
}

/* The sine and cosine of pi x, or both their negatives, which a ratio s c / (s^2 + b^2) cannot tell apart. */
INLINE void half_turn(double x, double *sine, double *cosine) {
    double angle = M_PI * (x - ((x + 0x1.8p52) - 0x1.8p52)), square = angle * angle, s = 1.0, c = 1.0;
#pragma GCC unroll 11
    for (int n = 22; n > 0; n -= 2) {
        s = 1.0 - s * square * (1.0 / (n * (n + 1)));
        c = 1.0 - c * square * (1.0 / (n * (n - 1)));
    }
    *sine = angle * s, *cosine = c;
}

/* Which of the wider instruction sets this processor, and its operating system, can run. */
static int widest_lanes(void) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 2;
    int avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                 __builtin_cpu_supports("avx512vl");
    return avx512 ? 8 : 4;
#else
    return 2;
#endif
}
