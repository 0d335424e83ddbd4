/* The laws of one dust cell. In C they are always inlined, so the loops over cells vectorise.
 *
 * mpisgi/model/turbulence.py and mpisgi/model/growth.py state the equations, and are their twins in NumPy.
 */
#pragma once
#include "simd/vector.h"

/* (H / H_d)^2. */
INLINE double settling(double stokes, double alpha) {
    return 1.0 + stokes * (1.0 + 2.0 * stokes) / (alpha * (1.0 + stokes));
}

/* D / nu. */
INLINE double diffusion_share(double stokes) {
    double inertia = 1.0 + stokes * stokes;
    return (1.0 + stokes + 4.0 * stokes * stokes) * (1.0 / (inertia * inertia));
}

/* c_d^2 / (alpha c_s^2). */
INLINE double stirring_share(double stokes) {
    return (2.0 + stokes * (4.0 + stokes * (9.0 + 5.0 * stokes))) /
           (2.0 * (1.0 + stokes * stokes) * (1.0 + 2.0 * stokes * (1.0 + stokes)));
}

/* What the growth of a cell's grains depends on, apart from their radius a. */
typedef struct {
    double stokes_per_size; /* St / a, under Epstein drag */
    double over_free_path;  /* 4 / 9 lambda */
    double sweeping;        /* Sigma_d / (2 sqrt(pi) rho H) */
    double brownian;        /* B a^3 */
    double stirring;        /* 1.5 alpha c^2 */
    double smallest_eddy;   /* R */
    double alpha, sound_speed2, headwind2;
    double drift_weight;                        /* of P in V^2 */
    double breaking_turbulence, breaking_drift; /* of T' and P in the root of X */
    double wakes;                               /* W for a large St */
} Collisions;

/* Dp / 3 + q(S) + q(s). */
INLINE double eddy_share(double stokes, double smallest) {
    double y = 1.6 * stokes, sum = 0.0;
    y = y < smallest ? smallest : y;
    y = y > 1.0 ? 1.0 : y;
    EACH(partner, 2) {
        double x = partner ? 0.5 * stokes : stokes, sign = partner ? -1.0 : 1.0;
        double common = x * x / ((x + y) * (x + 1.0) * (x + smallest));
        sum += (sign / 3) * (1.0 - y) * common * (x + smallest) + (y - smallest) * (1.0 - common * (x + 1.0));
    }
    return sum;
}

/* d ln a/dt. `sticking` is given what that would be if no grain broke. */
INLINE double growth_rate(const Collisions *c, double size, double *sticking) {
    double paths = c->over_free_path * size, stokes = c->stokes_per_size * size * (paths > 1.0 ? paths : 1.0);
    double partner = 0.5 * stokes, settled = settling(stokes, c->alpha);
    double inertia = (1.0 + stokes * stokes) * (1.0 + partner * partner);
    double radial = 2.0 * (1.0 - stokes * partner), azimuthal = stokes + partner;
    double vertical = (1.0 + stokes) * (1.0 + partner);
    /* The terms of P share one division. */
    double below_plane = inertia * inertia, below_vertical = settled * vertical * vertical;
    double in_plane = c->headwind2 * (radial * radial + azimuthal * azimuthal);
    double drifting = partner * partner * (in_plane * below_vertical + c->sound_speed2 * below_plane) /
                      (below_plane * below_vertical);
    double turbulent = c->stirring * eddy_share(stokes, c->smallest_eddy);
    double of_largest = c->stirring * eddy_share(stokes, 0.25 * c->smallest_eddy); /* T' */
    double undamped = stokes * stokes / (1.0 + stokes * stokes);
    double violence =
        c->breaking_turbulence * of_largest + c->breaking_drift * drifting + c->wakes * undamped * undamped;
    double breaking = violence * violence, both = 1.0 / (size * (1.0 + breaking));
    double over_size = both * (1.0 + breaking);
    double speed2 = c->brownian * over_size * over_size * over_size + turbulent + c->drift_weight * drifting;
    double sweeping = c->sweeping * sqrt(speed2 * settled);
    *sticking = sweeping * over_size;
    return sweeping * (1.0 - breaking) * both;
}
