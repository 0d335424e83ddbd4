/* How grains of each size move, and how often they meet. mpisgi/model/coagulation/collisions.py states the
 * equations, and is their twin in NumPy.
 *
 * Vectors run along the bins of one cell. Every array over bins may be read and written a little past its
 * ends.
 */
#pragma once
#include "dust/laws.h"
#include "simd/loops.h"

#define OVER_BINS(j, first, stop) for (int j = (first) & -LANES; j < (stop); j += LANES)
#define NEGLIGIBLE 1e-30  /* a smaller share is dropped, before it makes numbers too small to be fast */
#define NEVER_BREAKS 40.0 /* the x beyond which exp(-x) is lost beside 1 */

typedef struct {
    double stokes_per_size, over_free_path, alpha, sound_speed, omega, gas_speed, push, lift;
    double thermal, stirring, smallest_eddy, fragmentation_speed, dust_density;
} Conditions;

INLINE double total(vec x) {
    double sum = 0.0;
    EACH(lane, LANES) sum += x[lane];
    return sum;
}

INLINE vec where(vec_bits mask, vec yes, vec no) {
    return (vec)(((vec_bits)yes & mask) | ((vec_bits)no & ~mask));
}
INLINE vec lesser(vec a, vec b) { return where((vec_bits)(a < b), a, b); }
INLINE vec greater(vec a, vec b) { return where((vec_bits)(a > b), a, b); }

INLINE int any_below(vec x, double limit) {
#if LANES == 8
    return _mm512_cmp_pd_mask(x, splat(limit), _CMP_LT_OQ);
#elif LANES == 4
    return _mm256_movemask_pd((vec)(x < limit));
#else
    return x[0] < limit || x[1] < limit;
#endif
}

/* e^-x for x from 0 to NEVER_BREAKS, to 1e-11. */
INLINE vec decays(vec x) {
    static const double series[10] = {1.0,       1.0,       1.0 / 2,    1.0 / 6,     1.0 / 24,
                                      1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880};
    vec shifted = madd(x, splat(1 / LN2), splat(0x1.8p52));
    return (vec)((vec_bits)horner(madd(shifted - 0x1.8p52, splat(LN2), -x), series, 10) -
                 ((vec_bits)shifted << 52));
}

INLINE vec stokes_numbers(const Conditions *at, vec radius) {
    return at->stokes_per_size * radius * greater(at->over_free_path * radius, splat(1.0));
}

/* (h / H)^2. */
INLINE vec flatness2(const Conditions *at, vec stokes) {
    vec stirred = at->alpha * (1.0 + stokes);
    return stirred / (stirred + stokes * (1.0 + 2.0 * stokes));
}

INLINE vec terminal_speeds(const Conditions *at, vec stokes, vec flat2) {
    return (at->gas_speed + stokes * (at->push + at->lift * (1.0 - flat2))) / (1.0 + stokes * stokes);
}

/* D / nu. */
INLINE vec diffusion_shares(vec stokes) {
    vec inertia = 1.0 + stokes * stokes;
    return (1.0 + stokes + 4.0 * stokes * stokes) / (inertia * inertia);
}

/* The rows of a table of grains. The last three are needed only of the larger partner. */
enum {
    RADIUS,
    STOKES,
    BROWNIAN,
    LAYER,
    RADIAL,
    AZIMUTHAL,
    SETTLING,
    OF_SLOW,
    OF_FAST,
    BOUNDARY,
    SLOW,
    FAST,
    TRAITS
};

/* Describes grains that move as if their radii were `scale` times what they are. */
INLINE void describe(const Conditions *at, vec radius, vec mass, double scale, vec *grain) {
    vec stokes = stokes_numbers(at, scale * radius), flat2 = flatness2(at, stokes), square = stokes * stokes;
    vec y = lesser(greater(1.6 * stokes, splat(at->smallest_eddy)), splat(1.0));
    double height = at->sound_speed / at->omega;
    grain[RADIUS] = radius, grain[STOKES] = stokes, grain[BROWNIAN] = at->thermal / mass;
    grain[LAYER] = (2 * M_PI * height * height) * flat2;
    grain[RADIAL] = terminal_speeds(at, stokes, flat2), grain[AZIMUTHAL] = 0.5 * stokes * grain[RADIAL];
    grain[SETTLING] = at->sound_speed * square_root(flat2) * stokes / (1.0 + stokes);
    grain[OF_SLOW] = square / (1.0 + stokes), grain[OF_FAST] = square / (stokes + at->smallest_eddy);
    grain[BOUNDARY] = y, grain[SLOW] = grain[OF_SLOW] / (stokes + y),
    grain[FAST] = 2.0 - grain[OF_FAST] / (stokes + y);
}

/* Gives the rates of sticking and of breaking, and returns whether any grain breaks. */
INLINE int meet(const Conditions *at, const vec *large, const vec *small, vec *sticking, vec *breaking) {
    vec sum = large[STOKES] + small[STOKES], y = large[BOUNDARY], beside = small[STOKES] + y;
    vec over_both = 1.0 / (sum * beside), over_beside = over_both * sum;
    vec slow = (large[STOKES] - small[STOKES]) * (over_both * beside) *
               madd(-small[OF_SLOW], over_beside, large[SLOW]);
    vec eddies =
        madd(1.0 - y, slow, (y - at->smallest_eddy) * madd(-small[OF_FAST], over_beside, large[FAST]));
    vec speed2 = madd(splat(at->stirring), eddies, large[BROWNIAN] + small[BROWNIAN]);
    EACH(k, 3)
        speed2 = madd(large[RADIAL + k] - small[RADIAL + k], large[RADIAL + k] - small[RADIAL + k], speed2);
    vec layers = large[LAYER] + small[LAYER], over_root = 1.0 / square_root(speed2 * layers);
    vec reach = large[RADIUS] + small[RADIUS],
        rate = (M_PI * at->dust_density) * (reach * reach) * (speed2 * over_root);
    vec x = (1.5 * at->fragmentation_speed * at->fragmentation_speed) * (over_root * over_root * layers);
    if (!any_below(x, NEVER_BREAKS)) {
        *sticking = rate, *breaking = splat(0.0);
        return 0;
    }
    vec share = lesser((1.0 + x) * decays(lesser(x, splat(NEVER_BREAKS))), splat(1.0));
    *breaking = where((vec_bits)(x < NEVER_BREAKS), rate * share, splat(0.0));
    *sticking = rate - *breaking;
    return 1;
}

/* The rates of the pairs of bins in one cell. Row i has those with the bins from i up. */
typedef struct {
    int stride;
    int known;          /* the rates are there for the bins below this */
    int first_breaking; /* no pair of bins below this one breaks */
    const double *radii, *masses;
    double within_bin; /* the ratio of radii that stands for two grains of one bin */
    double *grains, *sticking, *breaking;
} Pairs;

/* Adds the rates that are not yet known, for the bins below `count`. */
static void find_pairs(Pairs *pairs, const Conditions *conditions, int count) {
    const Conditions at = *conditions;
    const int stride = pairs->stride;
    double *grains = pairs->grains, *sticking = pairs->sticking, *breaking = pairs->breaking;
    OVER_BINS(j, pairs->known, count) {
        vec large[TRAITS], small[TRAITS], sticks, breaks;
        int any = 0;
        describe(&at, load(pairs->radii + j), load(pairs->masses + j), 1.0, large);
        for (int k = 0; k < BOUNDARY; k++) store(grains + k * stride + j, large[k]);
        for (int i = 0; i < j + LANES; i++) {
            EACH(k, 8) small[k] = splat(grains[k * stride + i]);
            small[OF_FAST] = splat(grains[OF_FAST * stride + i]);
            if (i >= j) /* the lanes below the diagonal are never used, but must hold finite numbers */
                EACH(k, 8)
                    small[k + 1] =
                        where((vec_bits)(large[RADIUS] < small[RADIUS]), large[k + 1], small[k + 1]);
            any |= meet(&at, large, small, &sticks, &breaks);
            store(sticking + i * stride + j, sticks), store(breaking + i * stride + j, breaks);
        }
        describe(&at, large[RADIUS], load(pairs->masses + j), pairs->within_bin, small);
        any |= meet(&at, large, small, &sticks, &breaks);
        EACH(lane, LANES) {
            sticking[(j + lane) * (stride + 1)] = sticks[lane];
            breaking[(j + lane) * (stride + 1)] = breaks[lane];
        }
        if (any && j < pairs->first_breaking) pairs->first_breaking = j;
        pairs->known = j + LANES;
    }
}

static double weighted_sum(const double *values, const double *shares, int count) {
    vec sum = {0};
    OVER_BINS(j, 0, count) sum += load(values + j) * load(shares + j);
    return total(sum);
}

/* The one size that drifts as the mixture does, and by what factors the mixture's closures differ from its.
 * */
typedef struct {
    double drag_radius, thickness, diffusivity, lift, dispersion2;
    double log_stokes, log_drift; /* ln St and ln(B / St), which are interpolated to the nodes */
    double drift;
} Means;

/* mpisgi/model/coagulation/mixture.py states these. */
static Means find_means(const Conditions *at, const double *radii, const double *shares, int count) {
    vec carried = {0}, drifting = {0}, packing = {0}, diffusion = {0}, lift = {0}, dispersion = {0};
    OVER_BINS(j, 0, count) {
        if (!any_below(-load(shares + j), 0.0)) continue;
        vec f = load(shares + j), stokes = stokes_numbers(at, load(radii + j)), flat2 = flatness2(at, stokes);
        vec coupled = f / (1.0 + stokes * stokes);
        carried += coupled, drifting += coupled * stokes;
        packing += f / square_root(flat2), diffusion += f * diffusion_shares(stokes);
        lift += coupled * stokes * (1.0 - flat2);
        dispersion += coupled * (2.0 + stokes * (4.0 + stokes * (9.0 + 5.0 * stokes))) /
                      (2.0 + 4.0 * stokes * (1.0 + stokes));
    }
    double a = total(carried), b = total(drifting), norm = a * a + b * b;
    double log_stokes = natural_log(b / a) + natural_log(norm / a) * (a * a - b * b) / norm;
    double stokes = exponential(log_stokes);
    double epstein = stokes / at->stokes_per_size, settled = settling(stokes, at->alpha);
    double settled_share = stokes * (1.0 + 2.0 * stokes) / (at->alpha * (1.0 + stokes) * settled);
    return (Means){fmin(epstein, sqrt(epstein / at->over_free_path)), sqrt(settled) / total(packing),
                   total(diffusion) / diffusion_share(stokes), total(lift) / (b * settled_share),
                   total(dispersion) / stirring_share(stokes), log_stokes, natural_log(b / stokes),
                   b * (1.0 + stokes * stokes) / stokes};
}
