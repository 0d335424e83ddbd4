/* A step of Smoluchowski's equation in one cell. mpisgi/model/coagulation/smoluchowski.py states the scheme,
 * and is its twin in NumPy.
 *
 * Row i of the matrix has the rates at which mass leaves bin i for each other bin. Its diagonal means
 * nothing.
 */
#pragma once
#include "coagulation/grains.h"

#define BLOCK (LANES == 8 ? 8 : 4) /* bins are eliminated this many at a time; it fills the registers */
#define MOST_ATTEMPTS 100000       /* only a broken state gets here */

/* Tables by the number of bins between two partners, which hold zeros where that is negative. The first four
 * are also zero for near partners, whose merged grain lands a whole bin or more above the larger. */
enum {
    STAYS,
    RISES,
    FAR_LOWER,
    FAR_UPPER,
    WHOLE,
    PART,
    LOWER,
    UPPER,
    ERODES,
    SHATTERS,
    CHIPS,
    SHRINKS,
    ERODED_LOWER,
    ERODED_UPPER,
    NOT_BELOW,
    /* These are by bin. */
    IN_BIN,
    IN_LOWER_HALF,
    OVER_UP_TO,
    TABLES
};
/* Sums over partners, by bin. */
enum {
    HOPS,
    WIDENING,
    WIDENING_ABOVE,
    INFLOW,
    HELD_BACK,
    HASTENED,
    CHIPPED,
    SHATTERED,
    SHRINKING,
    NARROWING,
    NARROWING_BELOW,
    SUMS,
    NUMBERS = SUMS,
    PARTNERS,
    FIRST,
    SECOND,
    EARLY,
    PIVOTS,
    COLUMN,
    PANEL,
    VECTORS = PANEL + 8
};

typedef struct {
    Pairs pairs;
    int bins, near, per_decade, spare_bins;
    double tolerance, most_held_back, empty, spill_weight;
    const double *tables;
    double *vectors, *matrix; /* the matrix has two rows before its first, and a vector before each row */
} Workspace;

#define TABLE(name) (work->tables + (name) * stride)
#define VECTOR(name) (work->vectors + (name) * stride)
#define ROW(i) (work->matrix + (i) * stride)

INLINE void add_to(double *sums, vec a, vec b) { store(sums, madd(a, b, load(sums))); }

/* The mass that a grain of bin `own` takes to bin `to`, at this rate. */
INLINE void deposit(const Workspace *work, int stride, const double *shares, int own, int to, double rate) {
    if (to != own) ROW(own)[to] += rate, VECTOR(INFLOW)[to] += shares[own] * rate;
}

/* Sets the matrix on and above its diagonal to the sticking that is shared between two bins. */
INLINE void find_sticking(const Workspace *restrict work, const double *shares, int count, int padded) {
    const int stride = work->pairs.stride, top = count - 1;
    const double *numbers = VECTOR(NUMBERS);
    for (int i = 0; i < count; i++) {
        const double *sticking = work->pairs.sticking + i * stride;
        vec number = splat(numbers[i]), share = splat(shares[i]);
        OVER_BINS(j, i, padded + 1) {
            vec pair = load(sticking + j), meetings = pair * load(numbers + j), swept = pair * number;
            vec from_below = load(sticking + j - 1) * load(numbers + j - 1) * load(TABLE(RISES) + j - i - 1);
            vec rate = madd(meetings, load(TABLE(STAYS) + j - i), from_below);
            vec merging = madd(share, meetings, load(shares + j) * swept);
            store(ROW(i) + j, rate);
            add_to(VECTOR(INFLOW) + j, share, rate);
            add_to(VECTOR(HOPS) + j, swept, load(TABLE(RISES) + j - i));
            add_to(VECTOR(WIDENING) + j, merging, load(TABLE(FAR_LOWER) + j - i));
            add_to(VECTOR(WIDENING_ABOVE) + j, merging, load(TABLE(FAR_UPPER) + j - i));
        }
    }
    for (int i = 0; i < count; i++) {
        deposit(work, stride, shares, i, top, ROW(i)[count]);
        ROW(i)[count] = 0.0;
        if (i < top) deposit(work, stride, shares, i, i + 1, VECTOR(HOPS)[i]);
        for (int apart = 0; apart < work->near && i + apart < count; apart++) {
            int j = i + apart, below = j + (int)TABLE(WHOLE)[apart];
            int above = below < top ? below + 1 : top;
            double pair = work->pairs.sticking[i * stride + j], part = TABLE(PART)[apart];
            double of_small = pair * numbers[j], of_large = apart ? pair * numbers[i] : 0.0;
            double merging = shares[i] * of_small + shares[j] * of_large;
            below = below < top ? below : top;
            deposit(work, stride, shares, i, below, of_small * (1.0 - part));
            deposit(work, stride, shares, i, above, of_small * part);
            deposit(work, stride, shares, j, below, of_large * (1.0 - part));
            deposit(work, stride, shares, j, above, of_large * part);
            VECTOR(WIDENING)[below] += merging * TABLE(LOWER)[apart];
            VECTOR(WIDENING)[above] += merging * TABLE(UPPER)[apart];
        }
    }
}

/* Corrects that to the sharing among four bins. */
INLINE void undo_widening(const Workspace *restrict work, const double *shares, int count, int padded) {
    const int stride = work->pairs.stride;
    double *widening = VECTOR(WIDENING), *held_back = VECTOR(HELD_BACK), *hastened = VECTOR(HASTENED);
    for (int k = 1; k < count; k++) widening[k] += VECTOR(WIDENING_ABOVE)[k - 1];
    widening[0] = widening[count - 1] = 0.0;
    for (int k = 0; k < count - 1; k++) {
        double correction = 0.5 * (widening[k + 1] - widening[k]);
        double back = (correction < 0.0 ? -correction : 0.0) / (VECTOR(INFLOW)[k + 1] + 1e-300);
        hastened[k] = (correction > 0.0 ? correction : 0.0) / (shares[k] + 1e-300);
        held_back[k + 1] = back < work->most_held_back ? back : work->most_held_back;
    }
    for (int i = 0; i < count - 1; i++) {
        double *row = ROW(i);
        vec leaving = {0};
        OVER_BINS(j, i, count) {
            vec rate = load(row + j);
            leaving += rate;
            store(row + j,
                  madd(load(row + j + 1), load(held_back + j + 1), madd(-rate, load(held_back + j), rate)));
        }
        double most = total(leaving);
        row[i + 1] += hastened[i] < most ? hastened[i] : most;
    }
}

/* Adds fragmentation and erosion above the diagonal, and sets the matrix below it. */
INLINE void find_breaking(const Workspace *restrict work, const double *shares, int count) {
    const int stride = work->pairs.stride, first = work->pairs.first_breaking;
    const double *numbers = VECTOR(NUMBERS), *in_bin = TABLE(IN_BIN), *over_up_to = TABLE(OVER_UP_TO);
    double *column = VECTOR(COLUMN), *fragments = VECTOR(PIVOTS);
    for (int i = 0; i < count; i++) memset(ROW(i), 0, 8 * i);
    if (first >= count) return;
    for (int i = count - 1; i >= 0; i--) {
        const double *breaking = work->pairs.breaking + i * stride;
        const int start = i + 1 > first ? i + 1 : first;
        vec number = splat(numbers[i]), eroding = {0};
        OVER_BINS(j, start, count) {
            vec pair = load(breaking + j), hits = pair * number, chipped = load(VECTOR(CHIPPED) + j);
            vec chips = hits * load(TABLE(CHIPS) + j - i) * over_up_to[i];
            eroding = madd(pair * load(numbers + j), load(TABLE(ERODES) + j - i), eroding);
            store(column + j, madd(chips, splat(TABLE(IN_LOWER_HALF)[i]), chipped * in_bin[i]));
            store(VECTOR(CHIPPED) + j, chipped + chips);
            add_to(VECTOR(SHATTERED) + j, hits, load(TABLE(SHATTERS) + j - i));
            add_to(VECTOR(SHRINKING) + j, hits, load(TABLE(SHRINKS) + j - i));
            add_to(VECTOR(NARROWING) + j, hits, load(TABLE(ERODED_LOWER) + j - i));
            add_to(VECTOR(NARROWING_BELOW) + j, hits, load(TABLE(ERODED_UPPER) + j - i));
        }
        for (int j = start; j < count; j++) ROW(j)[i] = column[j];
        /* A larger partner leaves fragments up to its own size. */
        double from_above = 0.0;
        for (int j = i + work->per_decade < count ? i + work->per_decade : count - 1; j > i; j--) {
            double made = breaking[j] * numbers[j] * TABLE(SHATTERS)[j - i] * over_up_to[j];
            ROW(i)[j] += from_above * in_bin[j] + made * TABLE(IN_LOWER_HALF)[j];
            from_above += made;
        }
        fragments[i] = from_above + (total(eroding) + breaking[i] * numbers[i]) * over_up_to[i];
    }
    double *narrowing = VECTOR(NARROWING);
    for (int k = 0; k < count - 1; k++)
        narrowing[k] = shares[k] * narrowing[k] + shares[k + 1] * VECTOR(NARROWING_BELOW)[k + 1];
    narrowing[0] = narrowing[count - 1] = 0.0;
    for (int i = 1; i < count; i++) {
        vec made = splat(fragments[i] + VECTOR(SHATTERED)[i] * over_up_to[i]);
        double shrinking = VECTOR(SHRINKING)[i], least = -work->most_held_back * shrinking;
        double correction = 0.5 * (narrowing[i - 1] - narrowing[i]) / (shares[i] + 1e-300);
        OVER_BINS(k, 0, i) {
            vec is_below = k + LANES <= i ? splat(1.0) : 1.0 - load(TABLE(NOT_BELOW) + k - i);
            add_to(ROW(i) + k, made * is_below, load(in_bin + k));
        }
        ROW(i)
        [i - 1] += shrinking + (correction < least ? least : correction > shrinking ? shrinking : correction);
    }
}

/* Eliminates the bins from `base` up to the next multiple of BLOCK.
 *
 * Each pivot is the sum of its row, so nothing is ever subtracted (Grassmann, Taksar & Heyman 1985). Entry -1
 * of a row is the rate at which mass is kept as the result, and row -1 is the right-hand side. */
INLINE void eliminate(const Workspace *restrict work, int base) {
    const int stride = work->pairs.stride, stop = base + BLOCK;
    double *panel = VECTOR(PANEL);
    for (int t = BLOCK - 1; t >= 0; t--) {
        double *pivot_row = panel + t * stride;
        const double *row = ROW(base + t);
        vec sum = {0};
        OVER_BINS(k, -LANES, stop) {
            vec rate =
                k < base ? load(row + k) : load(row + k) * (1.0 - load(TABLE(NOT_BELOW) + k - base - t));
            store(pivot_row + k, rate), sum += rate;
        }
        double over_pivot = VECTOR(PIVOTS)[base + t] = 1.0 / total(sum);
        OVER_BINS(k, -LANES, stop) store(pivot_row + k, over_pivot * load(pivot_row + k));
        for (int i = base; i < base + t; i++) {
            vec rate = splat(ROW(i)[base + t]);
            OVER_BINS(k, -LANES, stop) add_to(ROW(i) + k, rate, load(pivot_row + k));
        }
    }
    /* Follow the mass of each of these bins through the others, so that the rows below can take all at once.
     * */
    double through[BLOCK][BLOCK];
    EACH(t, BLOCK)
        EACH(s, t) through[t][s] = panel[t * stride + base + s];
    OVER_BINS(k, -LANES, stop) {
        vec rows[BLOCK];
        EACH(t, BLOCK) {
            rows[t] = load(panel + t * stride + k);
            EACH(s, t) rows[t] = madd(splat(through[t][s]), rows[s], rows[t]);
            store(panel + t * stride + k, rows[t]);
        }
    }
    for (int i = -2; i < base; i += 2) {
        double *one = ROW(i), *other = ROW(i + 1);
        vec of_one[BLOCK], of_other[BLOCK];
        EACH(t, BLOCK) of_one[t] = splat(one[base + t]), of_other[t] = splat(other[base + t]);
        OVER_BINS(k, -LANES, stop) {
            vec a = load(one + k), b = load(other + k);
            EACH(t, BLOCK) {
                vec onward = load(panel + t * stride + k);
                a = madd(of_one[t], onward, a), b = madd(of_other[t], onward, b);
            }
            store(one + k, a), store(other + k, b);
        }
    }
}

/* Steps `shares` to `result`, at the rates that these `partners` give. */
static void linear_step(const Workspace *restrict work, const double *partners, const double *shares,
                        int count, double dt, double *result) {
    const int stride = work->pairs.stride, padded = (count + BLOCK - 1) & -BLOCK;
    double *early = VECTOR(EARLY), *sources = ROW(-1);
    for (int k = 0; k < SUMS; k++) memset(VECTOR(k), 0, 8 * (padded + 2 * LANES));
    memset(VECTOR(NUMBERS) + count, 0, 8 * (padded + 2 * LANES - count));
    for (int k = 0; k < count; k++) VECTOR(NUMBERS)[k] = partners[k] / work->pairs.masses[k];
    find_sticking(work, partners, count, padded);
    undo_widening(work, partners, count, padded);
    find_breaking(work, partners, count);

    for (int i = count; i < padded; i++) memset(ROW(i), 0, 8 * padded);
    for (int i = 0; i < padded; i++) {
        vec leaving = {0};
        ROW(i)[i] = 0.0;
        OVER_BINS(k, 0, count) leaving += load(ROW(i) + k);
        early[i] = dt * total(leaving);
    }
    for (int i = 0; i < padded; i++) early[i] = 1.0 / sqrt(4.0 + early[i] * early[i]);
    for (int i = 0; i < padded; i++) {
        ROW(i)[-1] = 1.0 / ((1.0 - early[i]) * dt);
        sources[i] = i < count ? shares[i] * ROW(i)[-1] : 0.0;
    }
    sources[-1] = 0.0;
    for (int base = padded - BLOCK; base >= 0; base -= BLOCK) eliminate(work, base);
    for (int i = 0; i < count; i++) {
        result[i] = sources[i] * VECTOR(PIVOTS)[i];
        vec found = splat(result[i]);
        OVER_BINS(k, i + 1, count) add_to(sources + k, found, load(ROW(i) + k));
    }
    for (int i = 0; i < count; i++) {
        double share = (result[i] - early[i] * shares[i]) / (1.0 - early[i]);
        result[i] = share < NEGLIGIBLE ? 0.0 : share;
    }
}

/* Advances one cell's shares by `dt`, and returns the substeps that it tried. Without `conditions`, the rates
 * of all pairs must be there. */
static int collide(Workspace *work, const Conditions *conditions, double *shares, double dt) {
    const int stride = work->pairs.stride;
    double *partners = VECTOR(PARTNERS), *first = VECTOR(FIRST), *second = VECTOR(SECOND), step = dt;
    int attempts = 0;
    if (conditions) work->pairs.known = 0, work->pairs.first_breaking = work->bins;
    for (; dt > 0.0 && attempts < MOST_ATTEMPTS; attempts++) {
        int count = work->bins;
        while (count > 1 && !(shares[count - 1] > work->empty)) count--;
        count = count + work->spare_bins < work->bins ? count + work->spare_bins : work->bins;
        if (conditions) find_pairs(&work->pairs, conditions, count);
        step = dt / ceil(0.999 * dt / step); /* so that round-off adds no substep */
        memcpy(partners, shares, 8 * count);
        memset(partners + count, 0, 8 * 3 * LANES);
        linear_step(work, partners, shares, count, step, first);
        for (int k = 0; k < count; k++) partners[k] = 0.5 * (shares[k] + first[k]);
        linear_step(work, partners, shares, count, step, second);
        double error = count < work->bins ? work->spill_weight * second[count - 1] : 0.0;
        for (int k = 0; k < count; k++) error += 0.5 * fabs(second[k] - first[k]);
        error /= work->tolerance;
        /* A NaN is passed on, for the solver to find. */
        if (!(error > 1.0)) memcpy(shares, second, 8 * count), dt -= step;
        /* Errors fall as a cell settles, so a substep that has passed is not shortened. */
        step *= fmin(fmax(0.85 / sqrt(error + 1e-30), error > 1.0 ? 0.2 : 1.0), 4.0);
    }
    if (dt > 0.0) shares[0] = NAN;
    return attempts;
}
