/* What the Cython loops need in order to vectorise, and cannot say themselves. */
#pragma once
#include <stddef.h>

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

/* out[i] = values[cell[i]] + share[i] (values[cell[i] + 1] - values[cell[i]]), for cells that never fall. */
static void interpolate(const double *values, ptrdiff_t value_count, const int64_t *cell, const double *share,
                        double *out, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += 8) {
#if LANES == 8
        /* Eight neighbours nearly always lie within 16 values, where a permutation beats a gather. */
        int64_t first = cell[i];
        if (i + 8 <= count && cell[i + 7] - first < 15 && first + 16 <= value_count) {
            vec low = load(values + first), high = load(values + first + 8);
            __m512i slot = _mm512_loadu_si512(cell + i) - first;
            vec inner = _mm512_permutex2var_pd(low, slot, high);
            vec outer = _mm512_permutex2var_pd(low, slot + 1, high);
            store(out + i, inner + load(share + i) * (outer - inner));
            continue;
        }
#endif
        for (ptrdiff_t j = i; j < i + 8 && j < count; j++)
            out[j] = values[cell[j]] + share[j] * (values[cell[j] + 1] - values[cell[j]]);
    }
}

/* The transpose: each cell's sums, in order of radius, of what goes to its inner and its outer node.
 * The running pair stays in a register, since a ring puts hundreds of values in one cell. */
static void sum_by_cell(const double *values, const int64_t *cell, const double *share, double *pairs,
                        ptrdiff_t count) {
    typedef double pair __attribute__((vector_size(16)));
    typedef int64_t pair_bits __attribute__((vector_size(16)));
    pair sum = {0.0, 0.0};
    int64_t previous = -1;
    for (ptrdiff_t i = 0; i < count; i++) {
        double outer = values[i] * share[i];
        int64_t keep = -(int64_t)(cell[i] == previous);
        sum = (pair)((pair_bits)sum & keep) + (pair){values[i] - outer, outer};
        previous = cell[i];
        memcpy(pairs + 2 * previous, &sum, sizeof sum);
    }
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
