# What the gas and the dust share in the implicit step: one whole Euler step and two halves, the state that
# they extrapolate to, and its error. mpisgi/solver/integrators/implicit.py states the method.

cdef enum:
    WHOLE, FIRST_HALF, SECOND_HALF

cdef enum:
    TILE = 8

# A cell's error counts in full if the fluid has this share of its mass in an e-fold of radius there, and
# below that by the square root of the share.
cdef double TELLING_SHARE = 0.1


cdef struct Change:
    # What one Euler step does to each node.
    double *shift
    double *dw
    double *dl  # the torques' part of the change of l, which is all of it but for the curvature of l_Kepler
    double *v_r


cdef class Stepped(Kernel):
    """One fluid in the implicit step. `enters` says for each edge whether its node may move into the grid."""

    cdef Nodes f
    cdef Tridiagonal system
    cdef Change changes[3]
    cdef double *start_displacement
    cdef double *start_v_r
    cdef double *start_l
    cdef double *start_w
    cdef double *surplus  # of l over what the torques gave, at the end of a step
    cdef double *work
    cdef double *mass_errors  # of each cell's ln m, where a step changes that
    cdef double *counting  # the share of each cell's error that counts
    cdef double *squares  # of the errors of the cells
    cdef bint enters[2]
    cdef public double mass_scale  # against which a cell is light

    def __init__(self, Nodes f, Tridiagonal system, enters):
        cdef Py_ssize_t n = f.count, k
        self.f, self.system = f, system
        for k in range(3):
            self.changes[k] = Change(self.scratch(n), self.scratch(n), self.scratch(n), self.scratch(n))
        self.start_displacement, self.start_v_r = self.scratch(n), self.scratch(n)
        self.start_l, self.start_w = self.scratch(n), self.scratch(n)
        self.surplus, self.work, self.squares = self.scratch(n), self.scratch(n), self.scratch(n)
        self.enters, self.counting, self.mass_errors = enters, self.scratch(n), self.scratch(n)
        for k in range(n):
            self.counting[k] = 1.0

    def begin(self):
        """Remember the state."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        for i in range(f.count):
            self.start_displacement[i], self.start_v_r[i] = f.displacement[i], f.v_r[i]
            self.start_l[i], self.start_w[i] = f.excess_l[i], f.w(i)

    def go_back(self):
        cdef Nodes f = self.f
        memcpy(f.displacement, self.start_displacement, 8 * f.count)
        memcpy(f.v_r, self.start_v_r, 8 * f.count)
        memcpy(f.excess_l, self.start_l, 8 * f.count)

    def go_to_middle(self):
        """Take the first half step. Return whether an owned cell has crossed."""
        cdef Change first = self.changes[<int>FIRST_HALF]
        memcpy(self.f.v_r, first.v_r, 8 * self.f.count)
        return self.place(first.shift, first.dw)

    def go_to_end(self):
        """Take twice the two halves less the whole. Return whether an owned cell has crossed."""
        cdef Nodes f = self.f
        cdef Change whole = self.changes[<int>WHOLE], first = self.changes[<int>FIRST_HALF]
        cdef Change second = self.changes[<int>SECOND_HALF]
        cdef Py_ssize_t i
        for i in range(f.count):
            self.work[i] = 2.0 * (first.shift[i] + second.shift[i]) - whole.shift[i]
            self.surplus[i] = 2.0 * (first.dw[i] + second.dw[i]) - whole.dw[i]
            f.v_r[i] = 2.0 * second.v_r[i] - whole.v_r[i]
        crossed = self.place(self.work, self.surplus)
        for i in range(f.count):
            self.surplus[i] = (f.excess_l[i] - self.start_l[i]) - (
                2.0 * (first.dl[i] + second.dl[i]) - whole.dl[i]
            )
        return crossed

    cdef bint place(self, const double* shift, const double* dw) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef int64_t crossed = 0, is_sound
        cdef double roots, root_gm = f.root_gm
        for i in range(f.count):
            f.displacement[i] = self.start_displacement[i] + shift[i]
            f.r[i] = f.initial_radius[i] + f.displacement[i]
        for i in range(f.count):
            roots = sqrt(f.metric_radius(f.r[i])) + sqrt(f.metric_radius(f.initial_radius[i]))
            f.excess_l[i] = (self.start_w[i] + dw[i]) + root_gm * f.displacement[i] / roots
        for i in range(f.first, min(f.stop, f.count - 1)):
            is_sound = (f.r[i + 1] - f.r[i] > 0.0) & (fabs(f.excess_l[i]) < INFINITY)
            self.squares[i] = 0.0 if is_sound else INFINITY
            crossed |= 1 - is_sound
        return crossed != 0

    def error(self, double inner, double outer, double length):
        """The largest root mean square, over a tile, of the whole step's error in ln Sigma and in ln r.

        Cells that have left the radii from `inner` to `outer` do not count. No radius counts as over
        `length`.
        """
        cdef Nodes f = self.f
        cdef const double* whole = self.changes[<int>WHOLE].shift
        cdef const double* first = self.changes[<int>FIRST_HALF].shift
        cdef const double* second = self.changes[<int>SECOND_HALF].shift
        cdef const double* mass_errors = self.mass_errors
        cdef double* squares = self.squares
        cdef Py_ssize_t i, k, stop = min(f.stop, f.count - 1)
        cdef double here, there, strain, total, worst = 0.0
        cdef double telling = TELLING_SHARE * self.mass_scale
        for i in range(f.first, stop):
            here, there = whole[i] - (first[i] + second[i]), whole[i + 1] - (first[i + 1] + second[i + 1])
            strain = (there - here) / (f.r[i + 1] - f.r[i]) - mass_errors[i]
            here /= min(f.metric_radius(f.r[i]), length)
            total = (strain * strain + here * here) * f.weight(i, telling)
            total *= self.counting[i] * self.counting[i]
            squares[i] = total if (f.r[i + 1] > inner) & (f.r[i] < outer) else 0.0
        for i in range(f.first, stop, TILE):
            total = 0.0
            for k in range(i, min(i + TILE, stop)):
                total += squares[k]
            worst = max(worst, total)
        return sqrt(worst / TILE)

    def errors_by_cell(self):
        """Those of the last step, up to a factor. A cell that crossed has the largest."""
        result = numpy.empty(self.f.count - 1)
        memcpy(doubles(result, 0), self.squares, 8 * (self.f.count - 1))
        return result

    def longest_move(self, double inner, double length):
        """The farthest that an owned node has moved, over its radius or over `length` if that is less.

        A node that has passed the radius `inner` counts as if it were still there.
        """
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef uint64_t longest = 0
        for i in range(f.first, f.stop):
            longest = max(longest, bits_of(fabs(
                (f.displacement[i] - self.start_displacement[i])
                / min(f.metric_radius(max(f.r[i], inner)), length)
            )))
        return from_bits(longest)

    def edge_move(self, int side):
        """How far this edge's node has moved into the grid."""
        cdef Py_ssize_t edge = side * (self.f.count - 1)
        return (1 - 2 * side) * (self.f.displacement[edge] - self.start_displacement[edge])

    cdef inline bint is_held(self, int side, double free_speed) noexcept:
        """Whether an edge node must rest: at a wall, or where it would draw in what nothing supplies."""
        return not self.f.is_open[side] or (not self.enters[side] and (1 - 2 * side) * free_speed > 0.0)


cdef inline double shock_viscosity(Nodes f, Py_ssize_t cell) noexcept:
    """Von Neumann's, which acts in closing cells only."""
    return f.width(cell) * max(f.v_r[cell] - f.v_r[cell + 1], 0.0)
