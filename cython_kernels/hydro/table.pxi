cdef enum:
    TABLE_SHIFT = 42  # leaves 10 bits of the mantissa: 1024 intervals to a factor of two in radius


@cython.final
cdef class Table(Kernel):
    """A smooth function of radius, interpolated linearly. A radius's leading bits are its index."""

    cdef int64_t first, last
    cdef double *values

    def __init__(self, function, double inner, double outer):
        self.first, self.last = bits_of(inner) >> TABLE_SHIFT, bits_of(outer) >> TABLE_SHIFT
        radii = (numpy.arange(self.first, self.last + 2, dtype=numpy.int64) << TABLE_SHIFT).view(float)
        self.values = self.hold(numpy.array(function(radii), dtype=float), len(radii))

    cdef inline double at(self, double r) noexcept nogil:
        cdef int64_t bits = bits_of(r)
        cdef int64_t slot = min(max(bits >> TABLE_SHIFT, self.first), self.last) - self.first
        cdef double share = (bits & ((<int64_t>1 << TABLE_SHIFT) - 1)) * (1.0 / (<int64_t>1 << TABLE_SHIFT))
        return self.values[slot] + share * (self.values[slot + 1] - self.values[slot])

    def __call__(self, radii):
        cdef Py_ssize_t i, n = len(radii)
        result = numpy.empty(n)
        cdef double *r = doubles(radii, n)
        cdef double *out = doubles(result, n)
        for i in range(n):
            out[i] = self.at(r[i])
        return result
