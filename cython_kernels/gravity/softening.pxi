def stretched_softening(Nodes f, rest_width, unit, double least, double most):
    """`unit` times each node's width over its width at rest, held between `least` and `most`."""
    cdef Py_ssize_t i, last = f.count - 1
    result = numpy.empty(f.count)
    cdef double* h = doubles(result, 0)
    cdef const double* rest = doubles(rest_width, last)
    cdef const double* scale = doubles(unit, f.count)
    for i in range(1, last):
        h[i] = (f.width(i - 1) + f.width(i)) / (rest[i - 1] + rest[i])
    h[0], h[last] = f.width(0) / rest[0], f.width(last - 1) / rest[last - 1]
    for i in range(f.count):
        h[i] = scale[i] * min(max(h[i], least), most)
    return result


cdef double THINNEST_LAYER = 1e-8  # of the radius, so that a ring's pull on itself stays finite

cdef enum:
    NEAR_RINGS = 4  # on either side


def layer_softening(thickness, r, heights):
    """A row for each of `heights`: that many times the `thickness`."""
    cdef Py_ssize_t i, k, n = len(r), terms = len(heights)
    result = numpy.empty((terms, n))
    cdef double* h = doubles(result, 0)
    cdef const double* layer = doubles(thickness, n)
    cdef const double* radius = doubles(r, n)
    cdef const double* height = doubles(heights, terms)
    for k in range(terms):
        for i in range(n):
            h[k * n + i] = max(height[k] * layer[i], THINNEST_LAYER * fabs(radius[i]))
    return result


def near_field_correction(radii, mass, lengths, weights, double sheet_radius, double gravitational_constant):
    """The pull at each ring that a sum over rings misses, where they are farther apart than the softening.

    Nearby, a ring pulls as 2 G Sigma dr x / (x^2 + h^2). Where the spacing changes, the sum of that over an
    even Sigma is not zero, and would make the dust zigzag. The sum also lacks the share 2 pi eta / (e^(2 pi
    eta) - 1) of the pull of Sigma's slope across the ring's own width, with eta = h / width.
    """
    cdef Py_ssize_t i, k, term, n = len(radii)
    result, scratch = numpy.zeros(n), numpy.empty(3 * n)
    cdef double* out = doubles(result, 0)
    cdef double* width = doubles(scratch, 0)
    cdef double* sigma = width + n
    cdef double* even = width + 2 * n
    cdef const double* r = doubles(radii, n)
    cdef const double* m = doubles(mass, n)
    cdef const double* h
    cdef double x, h2, low, high, total, weight, curved = sheet_radius == 0
    for i in range(1, n - 1):
        width[i] = 0.5 * (r[i + 1] - r[i - 1])
        sigma[i] = m[i] / (2.0 * M_PI * (curved * r[i] + sheet_radius) * width[i])
    # Only as much of Sigma counts as even as the neighbours bear out, since a wide gap may lie beside a ring.
    for i in range(NEAR_RINGS + 1, n - NEAR_RINGS - 1):
        low = high = sigma[i] * (1.0 / 1.5)
        for k in range(1, NEAR_RINGS + 1):
            low, high = min(low, sigma[i - k], sigma[i + k]), max(high, sigma[i - k], sigma[i + k])
        even[i] = 1.5 * (max(low, 0.0) + min(high, 0.0))
    for term in range(len(weights)):
        h, weight = doubles(lengths, (term + 1) * n) + term * n, 2.0 * gravitational_constant * weights[term]
        for i in range(NEAR_RINGS + 1, n - NEAR_RINGS - 1):
            h2, total = h[i] * h[i], 0.0
            for k in range(1, NEAR_RINGS + 1):
                low, high = r[i - k] - r[i], r[i + k] - r[i]
                total += (
                    width[i - k] * low * (high * high + h2) + width[i + k] * high * (low * low + h2)
                ) / ((low * low + h2) * (high * high + h2))
            low = 0.5 * (r[i - NEAR_RINGS - 1] + r[i - NEAR_RINGS]) - r[i]
            high = 0.5 * (r[i + NEAR_RINGS] + r[i + NEAR_RINGS + 1]) - r[i]
            total -= 0.5 * natural_log((high * high + h2) / (low * low + h2))
            x = 2.0 * M_PI * h[i] / width[i]
            out[i] += weight * (
                0.5 * (sigma[i + 1] - sigma[i - 1]) * x / (exponential(x) - 1.0) - even[i] * total
            )
    return result


def slope_correction(Nodes f, softening, unspread, double gravitational_constant):
    """2 G pi eta coth(pi eta) times the step in Sigma - Sigma_0 across each node, with eta = h / width."""
    cdef Py_ssize_t i
    result = numpy.zeros(f.count)
    cdef double* out = doubles(result, 0)
    cdef const double* h = doubles(softening, f.count)
    cdef const double* share = doubles(unspread, f.count - 1)
    cdef double pi_eta, step
    for i in range(1, f.count - 1):
        pi_eta = 2.0 * M_PI * h[i] / (f.width(i - 1) + f.width(i))
        step = (f.sigma[i] - f.sigma0[i]) - (f.sigma[i - 1] - f.sigma0[i - 1])
        step *= min(share[i - 1], share[i])
        out[i] = 2.0 * gravitational_constant * pi_eta * (-2.0 / expm1(-2.0 * pi_eta) - 1.0) * step
    return result
