cdef extern from "implicit/tridiagonal.h" nogil:
    enum: LARGEST_SUBTREE
    int SPAN_SIZE(int n)
    int NODE_SIZE(int n)
    int ROWS(int n)
    void join_spans(int n, const double* inner, const double* outer, double* both, double* middle)
    void substitute(int n, const double* middle, const double* inner, const double* outer, double* x)
    void close_ring(int n, const double* span, double* x)
    void reduce_subtree(int n, const double* system, double* eliminated, Py_ssize_t stride, Py_ssize_t count,
                        double* span)
    void expand_subtree(int n, const double* eliminated, double* x, Py_ssize_t stride, Py_ssize_t count,
                        const double* ends)

cdef struct Join:
    # One elimination above the subtrees. Each of the three nodes is named by the subtree that starts at it.
    int inner, middle, outer
    double eliminated[10]


def span_doubles(int size):
    """How many numbers a span has, if each node has `size` unknowns."""
    return SPAN_SIZE(size)


cdef inline Py_ssize_t subtree_size(Py_ssize_t start, Py_ssize_t stop) noexcept:
    """The largest whole subtree that starts at the global index `start` and ends by `stop`."""
    cdef Py_ssize_t size = LARGEST_SUBTREE
    while start % size or start + size > stop:
        size >>= 1
    return size


def subtree_count(Py_ssize_t start, Py_ssize_t stop):
    """How many spans the rank that owns these nodes reduces them to."""
    cdef Py_ssize_t count = 0
    while start < stop:
        start += subtree_size(start, stop)
        count += 1
    return count


@cython.final
cdef class Tridiagonal(Kernel):
    """One fluid's tridiagonal system, as tridiagonal.h states it, with the same bits on any number of ranks.

    Each of the `count` nodes has `size` unknowns. Fill `rows`. Then each rank calls `reduce`, the ranks share
    `spans`, and `expand` leaves the solution in the rows of `unknowns` on the owned nodes. `owned` has each
    rank's global indices, and `offsets` says at which span each rank's begin.
    """

    cdef readonly object equations, unknowns
    cdef int size
    cdef Py_ssize_t stride, first, start, stop, subtrees, first_subtree
    cdef double *rows  # those of `equations`
    cdef double *x  # those of `unknowns`
    cdef double *eliminated
    cdef double *spans
    cdef double *partial  # for each subtree, the span that now starts there
    cdef double *ends  # x at the first node of each subtree
    cdef int64_t *slots  # where each subtree's span is in `spans`
    cdef Join *joins

    def __init__(self, int size, Py_ssize_t count, Py_ssize_t first, owned, Py_ssize_t rank, spans, offsets):
        self.size, self.stride = size, row_stride(count)
        self.first, self.start, self.stop = first, owned[rank].start, owned[rank].stop
        self.equations = aligned_zeros(ROWS(size) * self.stride).reshape(ROWS(size), self.stride)
        self.unknowns = aligned_zeros(size * self.stride).reshape(size, self.stride)
        self.rows, self.x = doubles(self.equations, 0), doubles(self.unknowns, 0)
        self.eliminated, self.spans = self.scratch(NODE_SIZE(size) * self.stride), self.hold(spans, 0)
        counts = [subtree_count(run.start, run.stop) for run in owned]
        self.subtrees, self.first_subtree = sum(counts), sum(counts[:rank])
        self.partial = self.scratch(self.subtrees * SPAN_SIZE(size))
        self.ends = self.scratch(size * (self.subtrees + 1))
        self.slots = <int64_t*>self.scratch(self.subtrees)
        self.joins = <Join*>self.scratch(self.subtrees * sizeof(Join) // 8)
        self.plan(owned, offsets)

    cdef plan(self, owned, offsets):
        """List the joins above the subtrees: each with its sibling, and then the rest from the outside in."""
        cdef int firsts[65]
        cdef Py_ssize_t sizes[65]
        cdef int depth = 0, subtree = 0, made = 0
        cdef Py_ssize_t start, stop, slot
        for run, slot in zip(owned, offsets):
            start, stop = run.start, run.stop
            while start < stop:
                self.slots[subtree], firsts[depth], sizes[depth] = slot, subtree, subtree_size(start, stop)
                start += sizes[depth]
                slot, subtree, depth = slot + 1, subtree + 1, depth + 1
                while depth > 1 and sizes[depth - 2] == sizes[depth - 1]:
                    depth, made = self.plan_join(firsts, depth, subtree, made), made + 1
                    sizes[depth - 1] *= 2
        while depth > 1:
            depth, made = self.plan_join(firsts, depth, subtree, made), made + 1

    cdef int plan_join(self, const int* firsts, int depth, int outer, int made) noexcept:
        self.joins[made].inner, self.joins[made].middle = firsts[depth - 2], firsts[depth - 1]
        self.joins[made].outer = outer
        return depth - 1

    cdef inline double* row(self, int index) noexcept:
        return self.rows + index * self.stride

    def reduce(self):
        cdef Py_ssize_t start = self.start, subtree = self.first_subtree, count, at
        while start < self.stop:
            count, at = subtree_size(start, self.stop), self.first + start - self.start
            reduce_subtree(
                self.size, self.rows + at, self.eliminated + at, self.stride, count,
                self.spans + SPAN_SIZE(self.size) * self.slots[subtree],
            )
            start, subtree = start + count, subtree + 1

    def expand(self):
        cdef Py_ssize_t start = self.start, subtree = self.first_subtree, count, at
        if self.size == 1:
            self.solve_between_subtrees(1)
        else:
            self.solve_between_subtrees(2)
        while start < self.stop:
            count, at = subtree_size(start, self.stop), self.first + start - self.start
            expand_subtree(
                self.size, self.eliminated + at, self.x + at, self.stride, count,
                self.ends + self.size * subtree,
            )
            start, subtree = start + count, subtree + 1

    cdef inline void solve_between_subtrees(self, int n) noexcept:
        cdef Py_ssize_t k, width = SPAN_SIZE(n)
        cdef Join* join
        cdef double both[20]
        cdef double* partial = self.partial
        cdef double* ends = self.ends
        for k in range(self.subtrees):
            memcpy(partial + width * k, self.spans + width * self.slots[k], 8 * width)
        for k in range(self.subtrees - 1):
            join = &self.joins[k]
            join_spans(n, partial + width * join.inner, partial + width * join.middle, both, join.eliminated)
            memcpy(partial + width * join.inner, both, 8 * width)
        close_ring(n, partial, ends)
        memcpy(ends + n * self.subtrees, ends, 8 * n)
        for k in range(self.subtrees - 2, -1, -1):
            join = &self.joins[k]
            substitute(
                n, join.eliminated, ends + n * join.inner, ends + n * join.outer, ends + n * join.middle
            )
