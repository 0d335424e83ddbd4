/* The drift and diffusion of each size through the dust's nodes. mpisgi/model/coagulation/mixture.py states
 * the scheme, and is its twin in NumPy.
 *
 * Each bin has a tridiagonal system over the cells, and all are solved at once. A span stands for the
 * equations from one cell to another, with those between them eliminated, as in implicit/tridiagonal.h. Here
 * it is the columns that add up to a cell's mass, and so those sums are what is carried.
 */
#pragma once
#include "coagulation/grains.h"

/* The rows of a span, and of an eliminated cell, whose share is  of_inner x_inner + of_outer x_outer +
 * offset. */
enum { INNER_KEPT, INNER_MASS, SENT_OUT, SENT_IN, OUTER_KEPT, OUTER_MASS, SPAN_ROWS };
enum { FROM_INNER, FROM_OUTER, FROM_ITSELF, ELIMINATED_ROWS };

/* What sorts the grains at a node. Speeds and diffusivities are turned into masses by `sweep`: 2 pi r Sigma_d
 * dt. */
typedef struct {
    Conditions at;
    double viscosity, ratio_slope, sweep;
    double stopping_time; /* the fluid's */
    double gaps[3];   /* between the middles of the four cells around the node */
    double widths[2]; /* of its two cells */
    double least_mass;
} Crossing;

/* The share at a cell's face over that in the cell, from van Leer's mean of the slopes on its two sides. */
INLINE vec face_factor(vec share, vec behind, vec ahead, double half_width) {
    vec both = behind * ahead;
    vec change = (2.0 * half_width) * both / ((behind + ahead) * share);
    return 1.0 + where((vec_bits)(both > 0.0), lesser(greater(change, splat(-1.0)), splat(1.0)), splat(0.0));
}

/* Each size's speed through the node. `speeds` is given that, and `spreads` its diffusivity. */
INLINE void relative_speeds(const Crossing *node, const double *radii, const double *inner,
                            const double *outer, int count, double *speeds, double *spreads) {
    vec flux = {0}, drift = {0}, square = {0};
    OVER_BINS(j, 0, count) {
        vec stokes = stokes_numbers(&node->at, load(radii + j)),
            spread = node->viscosity * diffusion_shares(stokes);
        vec terminal = terminal_speeds(&node->at, stokes, flatness2(&node->at, stokes));
        vec speed = terminal - spread * node->ratio_slope, share = 0.5 * (load(inner + j) + load(outer + j));
        store(speeds + j, speed), store(spreads + j, spread);
        flux += share * speed, drift += share * terminal, square += share * terminal * terminal;
    }
    double mean = total(flux), variance = fmax(total(square) - total(drift) * total(drift), 0.0);
    OVER_BINS(j, 0, count) {
        store(speeds + j, load(speeds + j) - mean);
        store(spreads + j, load(spreads + j) + variance * node->stopping_time);
    }
}

/* Sets the span from a node's inner cell to its outer. `shares` has those of the four cells around the node.
 * */
static void link_cells(const Crossing *node, const double *radii, const double *const *shares, int count,
                       double *span) {
    double *outward = span + SENT_OUT * count, *inward = span + SENT_IN * count;
    relative_speeds(node, radii, shares[1], shares[2], count, outward, inward);
    vec net = {0};
    OVER_BINS(j, 0, count) {
        vec f[4], slopes[3], speed = load(outward + j), mixing = load(inward + j) * (1.0 / node->gaps[1]),
                             zero = {0};
        EACH(k, 4) f[k] = load(shares[k] + j);
        EACH(k, 3) slopes[k] = (f[k + 1] - f[k]) * (1.0 / node->gaps[k]);
        vec out = node->sweep * (mixing + greater(speed, zero) *
                                              face_factor(f[1], slopes[0], slopes[1], 0.5 * node->widths[0]));
        vec in = node->sweep * (mixing - lesser(speed, zero) *
                                             face_factor(f[2], slopes[2], slopes[1], -0.5 * node->widths[1]));
        /* Boulders hardly diffuse, so the flow that is sent back would overshoot. This exchange cancels at
         * the present shares, and makes them resist a ripple as small grains do. */
        vec exchange = node->sweep * greater(node->viscosity / node->gaps[1] - mixing, zero);
        vec rarer = lesser(f[1], f[2]);
        out += exchange * (rarer / (f[1] + NEGLIGIBLE)), in += exchange * (rarer / (f[2] + NEGLIGIBLE));
        store(outward + j, out), store(inward + j, in);
        net += out * f[1] - in * f[2];
    }
    /* The cells keep their masses, so what is left of the net flow is sent back, with all sizes alike. */
    double back = total(net);
    OVER_BINS(j, 0, count) {
        vec out = load(outward + j) + fmax(-back, 0.0), in = load(inward + j) + fmax(back, 0.0), zero = {0};
        vec early = (0.5 * node->least_mass) / (node->least_mass + greater(out, in));
        vec moved = early * (out * load(shares[1] + j) - in * load(shares[2] + j));
        store(outward + j, out - early * out), store(inward + j, in - early * in);
        store(span + INNER_KEPT * count + j, zero), store(span + OUTER_KEPT * count + j, zero);
        store(span + INNER_MASS * count + j, -moved), store(span + OUTER_MASS * count + j, moved);
    }
}

/* Gives a span its inner cell's own mass. */
static void add_cell(double mass, const double *shares, int count, double *span) {
    OVER_BINS(j, 0, count) {
        store(span + INNER_KEPT * count + j, load(span + INNER_KEPT * count + j) + mass);
        store(span + INNER_MASS * count + j, load(span + INNER_MASS * count + j) + mass * load(shares + j));
    }
}

/* Lets the sizes cross an open edge, beyond which the mixture is that of a span's inner cell. */
static void open_to_beyond(const Crossing *node, double outward, const double *radii, const double *shares,
                           int count, double *work, double *span) {
    relative_speeds(node, radii, shares, shares, count, work, work + count);
    OVER_BINS(j, 0, count) {
        vec leaving = (outward * node->sweep) * load(work + j), zero = {0};
        store(span + INNER_KEPT * count + j, load(span + INNER_KEPT * count + j) + greater(leaving, zero));
        store(span + INNER_MASS * count + j,
              load(span + INNER_MASS * count + j) - lesser(leaving, zero) * load(shares + j));
    }
}

/* Extends `span` by the next one, and eliminates the cell between them. */
static void extend_span(double *span, const double *next, int count, double *eliminated) {
    OVER_BINS(j, 0, count) {
        vec a[SPAN_ROWS], b[SPAN_ROWS];
        EACH(k, SPAN_ROWS) a[k] = load(span + k * count + j), b[k] = load(next + k * count + j);
        vec kept = a[OUTER_KEPT] + b[INNER_KEPT], over_pivot = 1.0 / (kept + (a[SENT_IN] + b[SENT_OUT]));
        vec of_inner = a[SENT_OUT] * over_pivot, of_outer = b[SENT_IN] * over_pivot;
        vec offset = (a[OUTER_MASS] + b[INNER_MASS]) * over_pivot;
        store(eliminated + FROM_INNER * count + j, of_inner),
            store(eliminated + FROM_OUTER * count + j, of_outer);
        store(eliminated + FROM_ITSELF * count + j, offset);
        vec out = of_inner * b[SENT_OUT], in = of_outer * a[SENT_IN], least = 1e-100 * kept, zero = {0};
        vec both[SPAN_ROWS] = {
            a[INNER_KEPT] + of_inner * kept,           a[INNER_MASS] + offset * a[SENT_IN],
            where((vec_bits)(out < least), zero, out), where((vec_bits)(in < least), zero, in),
            b[OUTER_KEPT] + of_outer * kept,           b[OUTER_MASS] + offset * b[SENT_OUT]};
        EACH(k, SPAN_ROWS) store(span + k * count + j, both[k]);
    }
}

/* The last span runs from the first cell all the way round to itself. On a grid with edges, it has no links.
 * */
static void close_spans(const double *span, int count, double *shares) {
    OVER_BINS(j, 0, count) {
        vec mass = load(span + INNER_MASS * count + j) + load(span + OUTER_MASS * count + j);
        store(shares + j, mass / (load(span + INNER_KEPT * count + j) + load(span + OUTER_KEPT * count + j)));
    }
}

static void restore_cell(const double *eliminated, const double *inner, const double *outer, int count,
                         double *shares) {
    OVER_BINS(j, 0, count) {
        vec share = load(eliminated + FROM_ITSELF * count + j) +
                    load(eliminated + FROM_INNER * count + j) * load(inner + j);
        store(shares + j, share + load(eliminated + FROM_OUTER * count + j) * load(outer + j));
    }
}

/* Copies shares so that they add up to 1, without those that are too small to be fast. */
static void normalise(const double *shares, int count, double *result) {
    vec sum = {0};
    OVER_BINS(j, 0, count) sum += load(shares + j);
    double scale = 1.0 / total(sum);
    OVER_BINS(j, 0, count) {
        vec share = scale * load(shares + j);
        store(result + j, where((vec_bits)(share < NEGLIGIBLE), splat(0.0), share));
    }
}

/* The part of each bin that turns into planetesimals, in a time of `turns` / (efficiency Omega). */
INLINE vec losses(vec stokes, double turns) {
    vec x = lesser(turns * stokes, splat(NEVER_BREAKS));
    return where((vec_bits)(x < 1e-4), x - 0.5 * x * x, 1.0 - decays(x));
}

/* The mean of those by mass, or by the density in the midplane. */
static double mean_loss(const Conditions *at, const double *radii, const double *shares, int count,
                        double turns, int in_midplane) {
    vec lost = {0}, all = {0};
    OVER_BINS(j, 0, count) {
        vec stokes = stokes_numbers(at, load(radii + j)), weight = load(shares + j);
        if (in_midplane) weight /= square_root(flatness2(at, stokes));
        lost += weight * losses(stokes, turns), all += weight;
    }
    return total(lost) / total(all);
}

/* Takes the part `lost` of the whole from the bins, in proportion to their losses. */
static void thin_out(const Conditions *at, const double *radii, double *shares, int count, double turns,
                     double lost) {
    double scale = lost / mean_loss(at, radii, shares, count, turns, 0);
    OVER_BINS(j, 0, count) {
        vec kept = 1.0 - scale * losses(stokes_numbers(at, load(radii + j)), turns);
        store(shares + j, load(shares + j) * greater(kept, splat(NEGLIGIBLE)));
    }
    normalise(shares, count, shares);
}
