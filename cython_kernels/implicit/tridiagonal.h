/* Solves  E_j x_j + A_j (x_j - x_(j-1)) + C_j (x_j - x_(j+1)) = b_j  on a ring of nodes. Each x is one number or
 * two, and E, A and C are matrices of that size. A grid with two ends is a ring whose last links are zero.
 *
 * A span stands for all the equations from one node up to another, with the nodes between them eliminated.
 * Two neighbouring spans join into one by eliminating the node that they share. Spans are joined in pairs up
 * a binary tree over the global index, so the arithmetic is the same whichever rank does it. The links are
 * never added to E and taken off again, so the result is accurate however stiff they are.
 *
 * A system is stored in rows, one for each entry of E, C, the next node's A, and b, in that order.
 */
#pragma once
#include <stddef.h>

#include "simd/vector.h"

#define LARGEST_SUBTREE 512 /* nodes; its working arrays stay in the cache */
#define UNROLLED(k, count) _Pragma("GCC unroll 20") for (int k = 0; k < (count); k++)
#define SPAN_SIZE(n) (4 * (n) * (n) + 2 * (n))
#define ROWS(n) (3 * (n) * (n) + (n))

/* The links `outward` and `inward` are in the equations of the inner and of the outer node. */
#define INNER_DIAGONAL(span) (span)
#define OUTWARD(span) ((span) + n * n)
#define INWARD(span) ((span) + 2 * n * n)
#define INNER_SOURCE(span) ((span) + 3 * n * n)
#define OUTER_DIAGONAL(span) ((span) + ROWS(n))
#define OUTER_SOURCE(span) ((span) + ROWS(n) + n * n)

/* An eliminated node is  x = of_inner x_inner + of_outer x_outer + offset. */
#define OF_INNER(node) (node)
#define OF_OUTER(node) ((node) + n * n)
#define OFFSET(node) ((node) + 2 * n * n)
#define NODE_SIZE(n) (2 * (n) * (n) + (n))

/* out = a b + plus, where b has so many columns. `plus` may be null. */
INLINE void multiply(int n, int columns, const double *a, const double *b, const double *plus, double *out) {
    UNROLLED(i, n) UNROLLED(j, columns) {
        double sum = a[i * n] * b[j];
        if (n == 2) sum += a[i * n + 1] * b[columns + j];
        out[i * columns + j] = plus ? plus[i * columns + j] + sum : sum;
    }
}

INLINE void invert(int n, const double *a, double *out) {
    double over = 1.0 / (n == 1 ? a[0] : a[0] * a[3] - a[1] * a[2]);
    if (n == 1) out[0] = over;
    else out[0] = a[3] * over, out[1] = -a[1] * over, out[2] = -a[2] * over, out[3] = a[0] * over;
}

INLINE void join_spans(int n, const double *inner, const double *outer, double *both, double *middle) {
    double diagonal[4], source[2], pivot[4], inverse[4], rest[4];
    UNROLLED(k, n * n) {
        diagonal[k] = OUTER_DIAGONAL(inner)[k] + INNER_DIAGONAL(outer)[k];
        pivot[k] = diagonal[k] + (INWARD(inner)[k] + OUTWARD(outer)[k]);
    }
    UNROLLED(k, n) source[k] = OUTER_SOURCE(inner)[k] + INNER_SOURCE(outer)[k];
    invert(n, pivot, inverse);
    multiply(n, n, inverse, INWARD(inner), NULL, OF_INNER(middle));
    multiply(n, n, inverse, OUTWARD(outer), NULL, OF_OUTER(middle));
    multiply(n, 1, inverse, source, NULL, OFFSET(middle));
    multiply(n, n, inverse, diagonal, NULL, rest);
    multiply(n, n, OUTWARD(inner), rest, INNER_DIAGONAL(inner), INNER_DIAGONAL(both));
    multiply(n, n, OUTWARD(inner), OF_OUTER(middle), NULL, OUTWARD(both));
    multiply(n, 1, OUTWARD(inner), OFFSET(middle), INNER_SOURCE(inner), INNER_SOURCE(both));
    multiply(n, n, INWARD(outer), rest, OUTER_DIAGONAL(outer), OUTER_DIAGONAL(both));
    multiply(n, n, INWARD(outer), OF_INNER(middle), NULL, INWARD(both));
    multiply(n, 1, INWARD(outer), OFFSET(middle), OUTER_SOURCE(outer), OUTER_SOURCE(both));
}

INLINE void substitute(int n, const double *middle, const double *inner, const double *outer, double *x) {
    double partial[2];
    multiply(n, 1, OF_INNER(middle), inner, OFFSET(middle), partial);
    multiply(n, 1, OF_OUTER(middle), outer, partial, x);
}

/* The last span runs from the first node all the way round to itself. */
INLINE void close_ring(int n, const double *span, double *x) {
    double diagonal[4], source[2], inverse[4];
    UNROLLED(k, n * n) diagonal[k] = INNER_DIAGONAL(span)[k] + OUTER_DIAGONAL(span)[k];
    UNROLLED(k, n) source[k] = INNER_SOURCE(span)[k] + OUTER_SOURCE(span)[k];
    invert(n, diagonal, inverse);
    multiply(n, 1, inverse, source, NULL, x);
}

/* A level of the tree keeps each entry of its spans in a row of its own, so that the loops vectorise. */
#define STRIDE (LARGEST_SUBTREE / 2 + 8)

/* Joins spans in pairs. `below` has only the first `rows` entries of each, and the rest are zero. */
INLINE void join_level(int n, const double *restrict below, ptrdiff_t stride, int rows, double *restrict level,
                       double *restrict eliminated, ptrdiff_t eliminated_stride, ptrdiff_t pairs) {
#pragma GCC ivdep
    for (ptrdiff_t i = 0; i < pairs; i++) {
        double inner[SPAN_SIZE(2)], outer[SPAN_SIZE(2)], both[SPAN_SIZE(2)], middle[NODE_SIZE(2)];
        UNROLLED(k, SPAN_SIZE(n)) {
            inner[k] = k < rows ? below[k * stride + 2 * i] : 0.0;
            outer[k] = k < rows ? below[k * stride + 2 * i + 1] : 0.0;
        }
        join_spans(n, inner, outer, both, middle);
        UNROLLED(k, SPAN_SIZE(n)) level[k * STRIDE + i] = both[k];
        UNROLLED(k, NODE_SIZE(n)) eliminated[k * eliminated_stride + i] = middle[k];
    }
}

INLINE void reduce_of_size(int n, const double *system, double *eliminated, ptrdiff_t stride, ptrdiff_t count,
                           double *span) {
    double levels[2][SPAN_SIZE(2) * STRIDE];
    ptrdiff_t pairs = count / 2;
    int now = 0;
    if (count == 1) {
        UNROLLED(k, SPAN_SIZE(n)) span[k] = k < ROWS(n) ? system[k * stride] : 0.0;
        return;
    }
    join_level(n, system, stride, ROWS(n), levels[now], eliminated + pairs, stride, pairs);
    for (pairs /= 2; pairs; pairs /= 2, now = !now)
        join_level(n, levels[now], STRIDE, SPAN_SIZE(n), levels[!now], eliminated + pairs, stride, pairs);
    UNROLLED(k, SPAN_SIZE(n)) span[k] = levels[now][k * STRIDE];
}

/* Reduces `count` nodes, a power of two, to one span. The level with p pairs leaves its eliminated nodes at
 * entries p to 2p of the rows of `eliminated`. */
static void reduce_subtree(int n, const double *system, double *eliminated, ptrdiff_t stride, ptrdiff_t count,
                           double *span) {
    if (n == 1) reduce_of_size(1, system, eliminated, stride, count, span);
    else reduce_of_size(2, system, eliminated, stride, count, span);
}

INLINE void expand_of_size(int n, const double *eliminated, double *x, ptrdiff_t stride, ptrdiff_t count,
                           const double *ends) {
    double levels[2][2][LARGEST_SUBTREE + 8];
    int now = 0;
    UNROLLED(k, n) levels[now][k][0] = ends[k], levels[now][k][1] = ends[n + k];
    for (ptrdiff_t pairs = 1; pairs < count; pairs *= 2, now = !now) {
#pragma GCC ivdep
        for (ptrdiff_t i = 0; i < pairs; i++) {
            double middle[NODE_SIZE(2)], inner[2], outer[2], found[2];
            UNROLLED(k, NODE_SIZE(n)) middle[k] = eliminated[k * stride + pairs + i];
            UNROLLED(k, n) inner[k] = levels[now][k][i], outer[k] = levels[now][k][i + 1];
            substitute(n, middle, inner, outer, found);
            UNROLLED(k, n) levels[!now][k][2 * i] = inner[k], levels[!now][k][2 * i + 1] = found[k];
        }
        UNROLLED(k, n) levels[!now][k][2 * pairs] = levels[now][k][pairs];
    }
    UNROLLED(k, n) memcpy(x + k * stride, levels[now][k], 8 * count);
}

/* Writes a reduced subtree's x. `ends` has that of its first node, and then that of the node after its last. */
static void expand_subtree(int n, const double *eliminated, double *x, ptrdiff_t stride, ptrdiff_t count,
                           const double *ends) {
    if (n == 1) expand_of_size(1, eliminated, x, stride, count, ends);
    else expand_of_size(2, eliminated, x, stride, count, ends);
}
