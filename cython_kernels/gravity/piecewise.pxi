# Piecewise linear functions, each given by rising radii and its values there. It keeps its end values beyond.


def add_piecewise_linear(first_r, first_values, second_r, second_values):
    """The sum of two piecewise linear functions, as the radii of both and the values there."""
    cdef Py_ssize_t i = 0, j = 0, count = 0, m = len(first_r), n = len(second_r)
    cdef const double* x = doubles(first_r, max(m, 1))
    cdef const double* f = doubles(first_values, m)
    cdef const double* y = doubles(second_r, max(n, 1))
    cdef const double* g = doubles(second_values, n)
    result = numpy.empty((2, m + n))
    cdef double* r = doubles(result, 0)
    cdef double* values = r + m + n
    while i < m or j < n:
        if j == n or (i < m and x[i] < y[j]):
            r[count], values[count] = x[i], f[i] + value_before(y, g, j, n, x[i])
            i += 1
        elif i < m and x[i] == y[j]:
            r[count], values[count] = x[i], f[i] + g[j]
            i, j = i + 1, j + 1
        else:
            r[count], values[count] = y[j], value_before(x, f, i, m, y[j]) + g[j]
            j += 1
        count += 1
    return result[0, :count], result[1, :count]


cdef inline double value_before(const double* x, const double* f, Py_ssize_t i, Py_ssize_t count,
                                double r) noexcept nogil:
    """The function's value at `r`, which lies before its point `i` and after the one before."""
    if i == 0 or i == count:
        return f[max(i - 1, 0)]
    return f[i - 1] + (f[i] - f[i - 1]) * ((r - x[i - 1]) / (x[i] - x[i - 1]))


cdef inline Py_ssize_t point_above(const double* x, Py_ssize_t count, double r,
                                   Py_ssize_t guess) noexcept nogil:
    """The first point beyond `r`. The search is quickest from a `guess` a little before it."""
    cdef Py_ssize_t i = guess if guess and x[guess - 1] <= r else 0
    while i + 64 < count and x[i + 64] <= r:
        i += 64
    while i + 8 < count and x[i + 8] <= r:
        i += 8
    while i < count and x[i] <= r:
        i += 1
    return i


def values_at(r, radii, values):
    """As numpy.interp, but several times as fast where `r` rises."""
    cdef Py_ssize_t i, above = 0, n = len(r), count = len(radii)
    result = numpy.empty(n)
    cdef const double* x = doubles(radii, max(count, 1))
    cdef const double* f = doubles(values, count)
    cdef const double* radius = doubles(r, n)
    cdef double* out = doubles(result, n)
    for i in range(n):
        above = point_above(x, count, radius[i], above)
        out[i] = value_before(x, f, above, count, radius[i])
    return result


def means_around(nodes, Py_ssize_t first, Py_ssize_t stop, radii, values):
    """The function's mean between the middles of the two cells of each node from `first` to `stop`."""
    cdef Py_ssize_t i, above = 0, last = len(nodes) - 1, count = len(radii)
    result = numpy.empty(stop - first)
    cdef const double* x = doubles(radii, max(count, 1))
    cdef const double* f = doubles(values, count)
    cdef const double* r = doubles(nodes, last + 1)
    cdef double* out = doubles(result, 0)
    cdef double low, high, at, value, total
    for i in range(first, stop):
        low, high = 0.5 * (r[max(i - 1, 0)] + r[i]), 0.5 * (r[i] + r[min(i + 1, last)])
        above = point_above(x, count, low, above)
        at, value, total = low, value_before(x, f, above, count, low), 0.0
        while above < count and x[above] < high:
            total += (x[above] - at) * (value + f[above])
            at, value, above = x[above], f[above], above + 1
        total += (high - at) * (value + value_before(x, f, above, count, high))
        out[i - first] = 0.5 * total / (high - low)
    return result
