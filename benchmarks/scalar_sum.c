/* The baseline: the paper's all-pairs sum as one would first write it, in scalar C with libm's logarithm. */
#include <math.h>

/* The pull, over G, of rings with radii a and masses m on targets at r with softening h. */
void scalar_sum(long count, const double *a, const double *m, const double *r, const double *h, double *pull) {
    for (long i = 0; i < count; i++) {
        double sum = 0.0, h2 = h[i] * h[i];
        for (long j = 0; j < count; j++) {
            double p2 = (r[i] + a[j]) * (r[i] + a[j]) + h2, q2 = (r[i] - a[j]) * (r[i] - a[j]) + h2;
            double x = q2 / p2, ln = -log(x);
            double k = 1.38629436112 + x * (0.09666344259 + x * (0.03590092383 + x * (0.03742563713 + x * 0.01451196212)))
                + ln * (0.5 + x * (0.12498593597 + x * (0.06880248576 + x * (0.03328355346 + x * 0.00441787012))));
            double e = 1.0 + x * (0.44325141463 + x * (0.06260601220 + x * (0.04757383546 + x * 0.01736506451)))
                + ln * x * (0.24998368310 + x * (0.09200180037 + x * (0.04069697526 + x * 0.00526449639)));
            sum -= m[j] / sqrt(p2) * (k + (r[i] * r[i] - a[j] * a[j] - h2) * e / q2);
        }
        pull[i] = sum / (M_PI * r[i]);
    }
}
