cdef struct Box:
    # A tile, as pull.h takes it. A leaf holds real nodes; above, Chebyshev points stand for all below.
    double radius[TILE]
    double mass[TILE]
    double inner, outer
    int64_t place  # 2^level (2 index + 1): a parent's lies midway between its children's
    int child[2]  # -1 where this rank does not have them

BOX_DOUBLES = sizeof(Box) // 8

cdef enum:
    DEEPEST = 128  # bounds a stack of subtrees, which has at most two to a level

# A box stands in for its nodes when the kernel's poles, at r +- i h, lie outside the ellipse with the box's
# ends as foci and this semi-major axis, in half widths.
cdef double CLEARANCE = 3.0

cdef double POINTS[TILE]
cdef double BASIS[TILE][TILE]  # from Chebyshev moments to masses at the points
for _k in range(TILE):
    POINTS[_k] = -cos(M_PI * (_k + 0.5) / TILE)
    for _n in range(TILE):
        BASIS[_n][_k] = (2.0 if _n else 1.0) / TILE * cos(_n * M_PI * (1.0 - (_k + 0.5) / TILE))


cdef inline bint is_clear(const Box* box, double inner, double outer, double h) noexcept nogil:
    cdef double centre = 0.5 * (box.inner + box.outer), half = 0.5 * (box.outer - box.inner)
    cdef double distance = max(max(inner - centre, centre - outer), 0.0)
    cdef double major2 = CLEARANCE * CLEARANCE
    return distance * distance * (1.0 / major2) + h * h * (1.0 / (major2 - 1.0)) >= half * half


cdef void summarise(Box* parent, const Box* left, const Box* right) noexcept nogil:
    """Give the parent's points the masses that match its children's first TILE moments."""
    cdef double centre = 0.5 * (left.inner + right.outer), half = 0.5 * (right.outer - left.inner)
    cdef double scale = 1.0 / half, moment, following
    cdef double x[2 * TILE]
    cdef double term[2 * TILE]
    cdef double next_term[2 * TILE]
    cdef double folded[TILE]
    cdef int n, k
    parent.inner, parent.outer, parent.place = left.inner, right.outer, (left.place + right.place) >> 1
    for k in range(TILE):
        x[k], x[TILE + k] = (left.radius[k] - centre) * scale, (right.radius[k] - centre) * scale
        term[k], term[TILE + k] = left.mass[k], right.mass[k]
        parent.radius[k], parent.mass[k] = centre + half * POINTS[k], 0.0
    for k in range(2 * TILE):
        next_term[k] = term[k] * x[k]
    for n in range(TILE):
        for k in range(TILE):
            folded[k] = term[k] + term[TILE + k]
        moment = ((folded[0] + folded[4]) + (folded[2] + folded[6])) + (
            (folded[1] + folded[5]) + (folded[3] + folded[7])
        )
        for k in range(TILE):
            parent.mass[k] += moment * BASIS[n][k]
        for k in range(2 * TILE):
            following = 2.0 * x[k] * next_term[k] - term[k]
            term[k], next_term[k] = next_term[k], following


@cython.final
cdef class Tree:
    """A binary tree over one fluid's tiles, by global index, so the same on any number of ranks.

    A rank plants its own tiles, sends each other rank the `frontier` that is fine enough for that rank's
    targets, and grafts what it receives on either side.
    """

    cdef object storage, list_storage
    cdef Box *boxes
    cdef const double **listed
    cdef Py_ssize_t size, capacity, root_count
    cdef int roots[DEEPEST]

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        if capacity > self.capacity:
            capacity += capacity // 16 + DEEPEST
            storage = aligned_zeros(capacity * BOX_DOUBLES)
            if self.size:
                memcpy(doubles(storage, 0), self.boxes, self.size * sizeof(Box))
            self.storage, self.list_storage, self.capacity = storage, numpy.empty(capacity), capacity
            self.boxes, self.listed = <Box*>doubles(storage, 0), <const double**>doubles(self.list_storage, 0)
        return 0

    cdef void push(self, int box) noexcept:
        """Add the next subtree outward, and join it to its sibling as long as it has one."""
        cdef int left
        cdef int64_t place, span
        while self.root_count:
            left, place = self.roots[self.root_count - 1], self.boxes[box].place
            span = 2 * (place & -place)
            if not (place & span and self.boxes[left].place == place - span):
                break
            summarise(&self.boxes[self.size], &self.boxes[left], &self.boxes[box])
            self.boxes[self.size].child[0], self.boxes[self.size].child[1] = left, box
            box = self.size
            self.size += 1
            self.root_count -= 1
        self.roots[self.root_count] = box
        self.root_count += 1

    def plant(self, tiles, int64_t first_tile):
        cdef Py_ssize_t i, count = len(tiles)
        cdef const double* source = doubles(tiles, 2 * TILE * count)
        cdef Box* leaf
        self.size = self.root_count = 0
        self.reserve(2 * count)
        for i in range(count):
            leaf = &self.boxes[self.size]
            memcpy(leaf, source + 2 * TILE * i, 16 * TILE)
            leaf.inner, leaf.outer = leaf.radius[0], leaf.radius[TILE - 1]
            leaf.place, leaf.child[0] = 2 * (first_tile + i) + 1, -1
            self.size += 1
            self.push(self.size - 1)

    cdef Py_ssize_t select(self, double inner, double outer, double h) noexcept:
        """List, in order of radius, the largest boxes that are clear of these targets."""
        cdef int pending[2 * DEEPEST]
        cdef Py_ssize_t depth = self.root_count, count = 0, k
        cdef Box* box
        for k in range(depth):
            pending[k] = self.roots[depth - 1 - k]
        while depth:
            depth -= 1
            box = &self.boxes[pending[depth]]
            if box.child[0] < 0 or is_clear(box, inner, outer, h):
                self.listed[count] = box.radius
                count += 1
            else:
                pending[depth], pending[depth + 1] = box.child[1], box.child[0]
                depth += 2
        return count

    def frontier(self, double inner, double outer, double softening):
        """The boxes that targets between `inner` and `outer`, softened at least so much, need."""
        cdef Py_ssize_t i, count = self.select(inner, outer, softening)
        result = numpy.empty((count, BOX_DOUBLES))
        cdef Box* out = <Box*>doubles(result, 0)
        for i in range(count):
            memcpy(&out[i], self.listed[i], sizeof(Box))
        return result

    def graft(self, inside, outside):
        """Complete the tree with the frontiers of the ranks inside and outside this one."""
        cdef int own[DEEPEST]
        cdef Py_ssize_t k, own_count = self.root_count
        self.reserve(self.size + 2 * (len(inside) + len(outside)) + own_count)
        memcpy(own, self.roots, own_count * sizeof(int))
        self.root_count = 0
        self.push_all(inside)
        for k in range(own_count):
            self.push(own[k])
        self.push_all(outside)

    cdef int push_all(self, object frontier) except -1:
        cdef Py_ssize_t i, count = len(frontier)
        cdef const Box* boxes = <Box*>doubles(frontier, count * BOX_DOUBLES)
        for i in range(count):
            self.boxes[self.size] = boxes[i]
            self.boxes[self.size].child[0] = -1
            self.size += 1
            self.push(self.size - 1)
        return 0

    def add_pull(self, r, softening, double weight, sums):
        """Add `weight` times the fluid's pull, over -G / pi, to `sums`. Each tile of `r` must rise."""
        cdef Py_ssize_t tile, i, k, count, n = whole_tiles(r)
        cdef const double* radius = doubles(r, n)
        cdef const double* h = doubles(softening, n)
        cdef double* out = doubles(sums, n)
        cdef double least
        for tile in range(n // TILE):
            i = TILE * tile
            least = h[i]
            for k in range(1, TILE):
                least = min(least, h[i + k])
            count = self.select(radius[i], radius[i + TILE - 1], least)
            add_listed_tiles(self.listed, count, radius + i, h + i, weight, out + i)
