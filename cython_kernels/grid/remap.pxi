# Splits and merges that are of second order, and keep mass, momentum and angular momentum.

cdef enum:
    # A node has half the mass of each of its cells, so adding or removing one changes the sums over the
    # nodes. The difference is shared out over so many nodes on either side. On the node alone, it would
    # ripple the gas.
    SHARING_NODES = 3

cdef double SMOOTH_SLACK = 0.03  # of ln Sigma, by which a half may pass its neighbour, as it must on a crest


@cython.final
cdef class Remap(Kernel):
    """The nodes from `first` to `stop` of a fluid, with the splits and merges that `widths` has chosen.

    Each method gives one field's new values, in the part that this rank owns.
    """

    cdef Nodes f
    cdef Py_ssize_t first, stop, count, first_owned, stop_owned
    cdef int64_t *source  # for each new node, the old node that it is or follows
    cdef int64_t *splits
    cdef int64_t *removals
    cdef int64_t *events  # the new nodes that are added, or that stand before a removed one
    cdef Py_ssize_t event_count
    cdef double *inner_share  # of the mass of a cell that is split, by old cell
    cdef double *mass

    def __init__(self, Widths widths, Py_ssize_t first, Py_ssize_t stop, double least_mass):
        cdef Nodes f = widths.f
        cdef Py_ssize_t i, at = 0
        self.arrays.append(widths)
        self.f, self.first, self.stop = f, first, stop
        self.splits, self.removals = widths.splits, widths.removals
        self.source, self.events = <int64_t*>self.scratch(2 * f.count), <int64_t*>self.scratch(f.count)
        self.inner_share, self.mass = self.scratch(f.count), self.scratch(2 * f.count)
        if first < stop:
            self.removals[first] = self.removals[stop - 1] = self.splits[stop - 1] = 0
        for i in range(first, stop):
            if self.removals[i]:
                self.events[self.event_count], self.event_count = at - 1, self.event_count + 1
            else:
                self.source[at], at = i, at + 1
            if self.splits[i]:
                self.inner_share[i] = self.share_of_inner_half(i)
                self.events[self.event_count], self.event_count = at, self.event_count + 1
                self.source[at], at = i, at + 1
            if i < f.first:
                self.first_owned = at
            if i < f.stop:
                self.stop_owned = at
        self.count = at
        self.share_out(f.cell_mass, self.mass)
        for i in range(self.event_count):
            at = self.events[i]
            if self.is_new(at):  # without this floor, the masses of drained cells would underflow
                self.mass[at - 1] = max(self.mass[at - 1], least_mass)
                self.mass[at] = max(self.mass[at], least_mass)

    cdef inline bint is_new(self, Py_ssize_t at) noexcept:
        return at > 0 and self.source[at - 1] == self.source[at]

    cdef double across(self, Py_ssize_t cell, double inside, double outside, double slack) noexcept:
        """A value's change across half a cell, from its steps to the neighbours. It makes no new extremum."""
        cdef const double* r = self.f.r + cell
        cdef double before = r[1] - r[-1], after = r[2] - r[0]
        cdef double change = (
            (r[1] - r[0]) * (inside / before * after + outside / after * before) / (before + after)
        )
        cdef double most = min(fabs(inside), fabs(outside)) if inside * outside > 0.0 else 0.0
        return min(max(change, -most - slack), most + slack)

    cdef double share_of_inner_half(self, Py_ssize_t cell) noexcept:
        cdef Nodes f = self.f
        cdef const double* sigma = f.sigma + cell
        cdef double change, middle = 0.5 * (f.r[cell] + f.r[cell + 1])
        if 0 < cell < f.count - 2:
            change = self.across(
                cell, log(sigma[0] / sigma[-1]), log(sigma[1] / sigma[0]), 2.0 * SMOOTH_SLACK
            )
        else:
            change = f.edge_log_slope(cell > 0, 0.0) * (middle - f.r[cell])
        cdef double inner = f.r[cell] + middle, outer = middle + f.r[cell + 1]
        return inner / (inner + outer * exponential(min(max(change, -4.0), 4.0)))

    cdef object owned(self, const double* values):
        cdef Py_ssize_t count = self.stop_owned - self.first_owned
        result = numpy.empty(count)
        if count:
            memcpy(doubles(result, count), values + self.first_owned, 8 * count)
        return result

    cdef double* copied(self, const double* old) except NULL:
        cdef Py_ssize_t at
        cdef double* new = self.scratch(self.count)
        for at in range(self.count):
            new[at] = old[self.source[at]]
        return new

    cdef void share_out(self, const double* old, double* new) noexcept:
        cdef Py_ssize_t k, at, i
        for at in range(self.count):
            new[at] = old[self.source[at]]
        for k in range(self.event_count):
            at = self.events[k]
            i = self.source[at]
            if self.is_new(at):
                new[at - 1] = old[i] * self.inner_share[i]
                new[at] = old[i] - new[at - 1]
            else:
                new[at] = old[i] + old[i + 1]

    def masses(self):
        return self.owned(self.mass)

    def amounts(self, values):
        """Of something in the cells that goes with their mass."""
        cdef double* new = self.scratch(self.count)
        self.share_out(doubles(values, self.f.count), new)
        return self.owned(new)

    def per_mass(self, values):
        """Of a value in the cells whose sum by mass is kept. A split follows its slope."""
        cdef const double* old = doubles(values, self.f.count)
        cdef const double* mass = self.f.cell_mass
        cdef double* new = self.copied(old)
        cdef Py_ssize_t k, at, i
        cdef double change
        for k in range(self.event_count):
            at = self.events[k]
            i = self.source[at]
            if not self.is_new(at):
                new[at] += (old[i + 1] - old[i]) * (mass[i + 1] / (mass[i] + mass[i + 1]))
            elif 0 < i < self.f.count - 2:
                change = self.across(i, old[i] - old[i - 1], old[i + 1] - old[i], 0.0)
                new[at - 1] -= change * (1.0 - self.inner_share[i])
                new[at] += change * self.inner_share[i]
        return self.owned(new)

    def shares(self, values):
        """Of rows that each add up to 1. Each column is treated as by `per_mass`."""
        cdef Py_ssize_t at, j, i, n = values.shape[1]
        cdef const double* mass = self.f.cell_mass
        cdef const double* rows = doubles(values, self.f.count * n)
        cdef const double* old
        cdef double* new
        cdef double weight, total
        result = numpy.empty((self.stop_owned - self.first_owned, n))
        for at in range(self.first_owned, self.stop_owned):
            i = self.source[at]
            old, new = rows + i * n, doubles(result, 0) + (at - self.first_owned) * n
            memcpy(new, old, 8 * n)
            if at + 1 < self.count and self.source[at + 1] == i + 2:
                weight = mass[i + 1] / (mass[i] + mass[i + 1])
                for j in range(n):
                    new[j] += (old[n + j] - old[j]) * weight
            elif self.splits[i] and 0 < i < self.f.count - 2:
                weight, total = self.inner_share[i] - (not self.is_new(at)), 0.0
                for j in range(n):
                    new[j] += weight * self.across(i, old[j] - old[j - n], old[j + n] - old[j], 0.0)
                    total += new[j]
                for j in range(n):
                    new[j] /= total
        return result

    def samples(self, values):
        """Of a value on the nodes, which a new node interpolates."""
        return self.owned(self.interpolated(doubles(values, self.f.count)))

    cdef double* interpolated(self, const double* old) except NULL:
        cdef double* new = self.copied(old)
        cdef Py_ssize_t k, at
        for k in range(self.event_count):
            at = self.events[k]
            if self.is_new(at):
                new[at] = 0.5 * (old[self.source[at]] + old[self.source[at] + 1])
        return new

    def places(self, ids, int64_t new_id):
        """The ids, initial radii and displacements. A new node starts midway between its neighbours."""
        cdef Nodes f = self.f
        cdef const int64_t[::1] old_ids = ids
        result = numpy.empty(self.count, dtype=numpy.int64)
        cdef int64_t[::1] new_ids = result
        cdef double* start = self.copied(f.initial_radius)
        cdef double* displacement = self.copied(f.displacement)
        cdef Py_ssize_t at, i
        for at in range(self.count):
            i = self.source[at]
            new_ids[at] = old_ids[i]
            if self.is_new(at):
                new_ids[at], start[at], displacement[at] = new_id, 0.5 * (f.r[i] + f.r[i + 1]), 0.0
        return result[self.first_owned:self.stop_owned], self.owned(start), self.owned(displacement)

    def speeds(self):
        """v_r and excess_l."""
        cdef Nodes f = self.f
        cdef double* v_r = self.interpolated(f.v_r)
        cdef double* excess_l = self.copied(f.excess_l)
        cdef Py_ssize_t k, at, i, outer
        cdef double r, w, v, inner_mass, outer_mass, sign
        for k in range(self.event_count):
            at = self.events[k]
            if self.is_new(at):
                excess_l[at] = 0.5 * (f.w(self.source[at]) + f.w(self.source[at] + 1))
        for k in range(self.event_count):
            at = self.events[k]
            i = self.source[at]
            if self.is_new(at):
                outer, sign, inner_mass, outer_mass = i + 1, 0.5, self.mass[at - 1], self.mass[at]
                r, w = 0.5 * (f.r[i] + f.r[outer]), 0.5 * (f.w(i) + f.w(outer))
                v = 0.5 * (f.v_r[i] + f.v_r[outer])
            else:
                outer, sign, inner_mass, outer_mass = i + 2, -0.5, f.cell_mass[i], f.cell_mass[i + 1]
                r, w, v = f.r[i + 1], f.w(i + 1), f.v_r[i + 1]
            self.give(
                v_r, excess_l, at,
                sign * (outer_mass * (f.v_r[i] - v) + inner_mass * (f.v_r[outer] - v)),
                sign * (outer_mass * self.lead(i, r, w) + inner_mass * self.lead(outer, r, w)),
            )
        return self.owned(v_r), self.owned(excess_l)

    cdef inline double lead(self, Py_ssize_t node, double r, double w) noexcept:
        """A node's l less that at the radius `r` with this `w`."""
        cdef Nodes f = self.f
        return (f.w(node) - w) + f.root_gm * (f.r[node] - r) / (sqrt(f.r[node]) + sqrt(r))

    cdef void give(self, double* v_r, double* l, Py_ssize_t at, double momentum, double moment) noexcept:
        cdef Py_ssize_t j, first = max(at - SHARING_NODES, 1)
        cdef Py_ssize_t stop = min(at + SHARING_NODES + 1, self.count - 1)
        cdef double mass = 0.0
        for j in range(first, stop):
            mass += 0.5 * (self.mass[j - 1] + self.mass[j])
        for j in range(first, stop):
            v_r[j] += momentum / mass
            l[j] += moment / mass
