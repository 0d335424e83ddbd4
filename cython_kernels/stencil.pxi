cdef class Stencil(Kernel):
    """W, which carries values from the gas nodes to the dust nodes, and its transpose.

    Dust beyond the gas takes the nearest gas node's value.
    """

    cdef Nodes gas, dust

    cpdef void locate(self) noexcept:
        """Find the weights for the nodes' present radii."""

    cdef void gather(self, const double* on_gas, double* on_dust) noexcept:
        pass

    cdef void scatter(self, const double* on_dust, double* on_gas) noexcept:
        pass

    def to_dust(self, values):
        result = numpy.empty(self.dust.count)
        self.gather(doubles(values, self.gas.count), doubles(result, 0))
        return result

    def to_gas(self, values):
        result = numpy.empty(self.gas.count)
        self.scatter(doubles(values, self.dust.count), doubles(result, 0))
        return result


@cython.final
cdef class PointStencil(Stencil):
    """Linear interpolation at each dust node."""

    cdef int64_t *cell
    cdef double *share
    cdef double *pairs

    def __init__(self, Nodes gas, Nodes dust):
        self.gas, self.dust = gas, dust
        self.cell = <int64_t*>self.scratch(dust.count)
        self.share, self.pairs = self.scratch(dust.count), self.scratch(2 * gas.count + 2)
        self.search()

    cpdef void locate(self) noexcept:
        # Few nodes change cell in a step, so try the old cells first.
        cdef const double* edges = self.gas.r
        cdef const double* r = self.dust.r
        cdef Py_ssize_t i, k, last = self.gas.count - 2
        cdef double share
        for i in range(self.dust.count):
            k = self.cell[i]
            share = (r[i] - edges[k]) / (edges[k + 1] - edges[k])
            if r[i] < edges[k] or r[i] >= edges[k + 1]:
                while k > 0 and r[i] < edges[k]:
                    k -= 1
                while k < last and r[i] >= edges[k + 1]:
                    k += 1
                self.cell[i] = k
                share = min(max((r[i] - edges[k]) / (edges[k + 1] - edges[k]), 0.0), 1.0)
            self.share[i] = share

    cdef void search(self) noexcept:
        cdef Py_ssize_t i
        for i in range(self.dust.count):
            self.cell[i] = min(max(nodes_up_to(self.gas, self.dust.r[i]) - 1, 0), self.gas.count - 2)

    cdef void gather(self, const double* on_gas, double* on_dust) noexcept:
        interpolate(on_gas, self.gas.count, self.cell, self.share, on_dust, self.dust.count)

    cdef void scatter(self, const double* on_dust, double* on_gas) noexcept:
        cdef Py_ssize_t i, n = self.gas.count
        cdef double* pairs = self.pairs + 2
        memset(pairs, 0, 16 * n)
        sum_by_cell(on_dust, self.cell, self.share, pairs, self.dust.count)
        for i in range(n):
            on_gas[i] = pairs[2 * i - 1] + pairs[2 * i]


@cython.final
cdef class AveragedStencil(Stencil):
    """The mean of the linear interpolant between the midpoints of a dust node's two cells.

    Where the dust's grid is the coarser, this spreads its back-reaction evenly over the gas nodes.
    """

    cdef int64_t *first_node
    cdef int64_t *row
    cdef double *weights

    def __init__(self, Nodes gas, Nodes dust):
        self.gas, self.dust = gas, dust
        self.first_node = <int64_t*>self.scratch(dust.count)
        self.row = <int64_t*>self.scratch(dust.count + 1)
        self.weights = self.scratch(gas.count + 2 * dust.count)

    cpdef void locate(self) noexcept:
        cdef const double* edges = self.gas.r
        cdef const double* r = self.dust.r
        cdef Py_ssize_t i, k = 0, at = 0, last = self.gas.count - 2, n = self.dust.count
        cdef double low, high, start, end, part, share
        for i in range(n):
            low, high = 0.5 * (r[max(i - 1, 0)] + r[i]), 0.5 * (r[i] + r[min(i + 1, n - 1)])
            while k < last and low >= edges[k + 1]:
                k += 1
            self.first_node[i], self.weights[at] = k, 0.0
            if low < edges[0]:
                self.weights[at] = (min(high, edges[0]) - low) / (high - low)
            while True:
                start, end = max(low, edges[k]), min(high, edges[k + 1])
                part = max(end - start, 0.0) / (high - low)
                share = (0.5 * (start + end) - edges[k]) / (edges[k + 1] - edges[k])
                self.weights[at] += part * (1.0 - share)
                at += 1
                self.weights[at] = part * share
                if k == last or not high > edges[k + 1]:
                    break
                k += 1
            if high > edges[last + 1]:
                self.weights[at] += (high - max(low, edges[last + 1])) / (high - low)
            at += 1
            self.row[i + 1] = at

    cdef void gather(self, const double* on_gas, double* on_dust) noexcept:
        cdef Py_ssize_t i, at
        cdef double total
        for i in range(self.dust.count):
            total = 0.0
            for at in range(self.row[i], self.row[i + 1]):
                total += self.weights[at] * on_gas[self.first_node[i] + at - self.row[i]]
            on_dust[i] = total

    cdef void scatter(self, const double* on_dust, double* on_gas) noexcept:
        cdef Py_ssize_t i, at
        memset(on_gas, 0, 8 * self.gas.count)
        for i in range(self.dust.count):
            for at in range(self.row[i], self.row[i + 1]):
                on_gas[self.first_node[i] + at - self.row[i]] += self.weights[at] * on_dust[i]
