@cython.final
cdef class Nodes(Kernel):
    """Pointers into one fluid's arrays (see mpisgi.solver.mesh.fluid), and the leapfrog's two moves.

    On a sheet, the radius in every area and torque is the reference radius: `metric_radius` gives either.
    """

    cdef Py_ssize_t count, first, stop
    cdef double curved, flat_radius, root_gm
    cdef double *initial_radius
    cdef double *displacement
    cdef double *v_r
    cdef double *excess_l
    cdef double *cell_mass
    cdef double *node_mass
    cdef double *r
    cdef double *kepler_shift
    cdef double *coriolis
    cdef double *curvature
    cdef double *sigma
    cdef double *sigma0
    cdef double *sound_speed2
    cdef double *pressure_force
    cdef double *g
    cdef double *g_refreshed
    cdef double *g_rate
    cdef double *applied  # g, and the terms' accelerations if there are any
    cdef double *torque  # the terms'; NULL if none has one
    cdef double *carried  # the share of v_r with which a node moves; NULL if all (see throughflow.pxi)
    cdef public double trace_mass  # a lighter cell is drained (see mpisgi.solver.mesh.drained)
    # The initial cells are `initial_width` wide.
    cdef public double width_base, width_slope
    cdef double edge_speeds[2]
    # Where an edge is open: d ln Sigma/d ln r and d ln P/d ln r beyond it (see boundary/beyond.py).
    cdef bint is_open[2]
    cdef double density_slopes[2]
    cdef double pressure_slopes[2]
    cdef double *edge_accounts[2]  # of the torque that holds an open edge's w; NULL if it is not held

    def __init__(self, fluid, double gm, double sheet_radius):
        cdef Py_ssize_t n = len(fluid.initial_radius)
        if n < 3 or not 0 <= fluid.owned.start < fluid.owned.stop <= n:
            raise ValueError("a fluid needs three nodes, and must own some of them")
        self.count, self.first, self.stop = n, fluid.owned.start, fluid.owned.stop
        self.curved, self.flat_radius, self.root_gm = sheet_radius == 0, sheet_radius, sqrt(gm)
        self.initial_radius = self.hold(fluid.initial_radius, n)
        self.displacement = self.hold(fluid.displacement, n)
        self.v_r = self.hold(fluid.v_r, n)
        self.excess_l = self.hold(fluid.excess_l, n)
        self.cell_mass = self.hold(fluid.cell_mass, n)
        self.node_mass = self.hold(fluid.node_mass, n)
        self.r = self.hold(fluid.r, n)
        self.kepler_shift = self.hold(fluid.kepler_shift, n)
        self.coriolis = self.hold(fluid.coriolis, n)
        self.curvature = self.hold(fluid.curvature, n)
        self.sigma = self.hold(fluid.sigma, n)
        self.sigma0 = self.hold(fluid.sigma0, n)
        self.sound_speed2 = self.hold(fluid.sound_speed2, n)
        self.pressure_force = self.hold(fluid.pressure_force, n)
        self.g = self.hold(fluid.g, n)
        self.g_refreshed = self.hold(fluid.g_refreshed, n)
        self.g_rate = self.hold(fluid.g_rate, n)
        self.applied = self.g

    def use_forces(self, applied, torque):
        """Kick with `applied` in the place of g, and with this torque. Either may be None."""
        if applied is not None:
            self.applied = self.hold(applied, self.count)
        if torque is not None:
            self.torque = self.hold(torque, self.count)

    def open_edge(self, int side, double density_slope, double pressure_slope):
        """From now on, take the disk to go on beyond this edge with these slopes."""
        self.is_open[side] = True
        self.density_slopes[side], self.pressure_slopes[side] = density_slope, pressure_slope

    cdef inline double edge_log_slope(self, int side, double at_neighbour) noexcept:
        """d ln Sigma/dr at an edge node."""
        if self.is_open[side]:
            return self.density_slopes[side] / self.r[side * (self.count - 1)]
        return at_neighbour

    def settle(self):
        """Derive the radii and the node masses. A node has half the mass of each of its cells."""
        cdef Py_ssize_t i
        for i in range(self.count):
            self.r[i] = self.initial_radius[i] + self.displacement[i]
        self.weigh_nodes()

    cdef void weigh_nodes(self) noexcept:
        mean_on_nodes(self.cell_mass, self.node_mass, self.count)
        self.node_mass[0] *= 0.5
        self.node_mass[self.count - 1] *= 0.5

    cdef void note_edge_speeds(self) noexcept:
        self.edge_speeds[0], self.edge_speeds[1] = self.v_r[0], self.v_r[self.count - 1]

    cdef void restore_held_edges(self) noexcept:
        self.v_r[0], self.v_r[self.count - 1] = self.edge_speeds[0], self.edge_speeds[1]
        self.clear_at_rest(self.v_r)

    cdef void hold_edge_w(self, double* change, const double* inertia) noexcept:
        """Make a held edge's `change` of l its neighbour's, and book the angular momentum that this takes.

        All the dust beyond the edge drags on that one node. Left to itself for a long step, it would spin up
        and slow the dust down.
        """
        cdef Py_ssize_t side, edge, neighbour
        for side in range(2):
            if self.edge_accounts[side] != NULL:
                edge, neighbour = (self.count - 1) * side, self.count - 2 if side else 1
                self.edge_accounts[side][0] += inertia[edge] * (change[neighbour] - change[edge])
                change[edge] = change[neighbour]

    cdef inline bint is_drained(self, Py_ssize_t cell) noexcept nogil:
        return self.cell_mass[cell] < self.trace_mass

    cdef void clear_at_rest(self, double* speeds) noexcept:
        """Make these speeds zero on the nodes that lie between two drained cells."""
        cdef Py_ssize_t i
        if self.trace_mass:
            for i in range(1, self.count - 1):
                speeds[i] = 0.0 if self.is_drained(i - 1) & self.is_drained(i) else speeds[i]

    cdef inline double metric_radius(self, double r) noexcept nogil:
        return self.curved * r + self.flat_radius

    cdef inline double width(self, Py_ssize_t i) noexcept nogil:
        # Formed from the displacements, since r itself has too few digits for a very small motion.
        return (
            (self.initial_radius[i + 1] - self.initial_radius[i])
            + (self.displacement[i + 1] - self.displacement[i])
        )

    cdef inline double initial_width(self, Py_ssize_t i) noexcept nogil:
        return self.width_base + self.width_slope * (0.5 * (self.r[i] + self.r[i + 1]))

    cdef inline double weight(self, Py_ssize_t i, double mass) noexcept nogil:
        """How far a cell counts, from 0 to 1. It is a half where an e-fold of radius has this `mass`.

        A thin cell counts as one of the initial width, since it is dense but holds no more for that.
        """
        cdef double moment = self.cell_mass[i] * self.metric_radius(self.r[i])
        return moment / (moment + mass * max(self.r[i + 1] - self.r[i], self.initial_width(i)))

    cdef inline double area(self, Py_ssize_t i) noexcept nogil:
        return M_PI * (self.metric_radius(self.r[i]) + self.metric_radius(self.r[i + 1])) * self.width(i)

    cdef inline double w(self, Py_ssize_t i) noexcept nogil:
        return self.excess_l[i] - self.kepler_shift[i]

    cdef inline double omega(self, Py_ssize_t i) noexcept nogil:
        return 0.5 * self.coriolis[i] * self.metric_radius(self.r[i])

    cdef inline double acceleration(self, Py_ssize_t i) noexcept nogil:
        # l^2 / r^3 - GM / r^2 = w (2 l_Kepler + w) / r^3, with no cancellation.
        cdef double w = self.w(i)
        return w * (self.coriolis[i] + self.curvature[i] * w) + (self.pressure_force[i] + self.applied[i])

    def kick(self, double duration):
        """Accelerate every node but the edges, with no drag."""
        cdef Py_ssize_t i
        for i in range(1, self.count - 1):
            self.v_r[i] += duration * self.acceleration(i)
        self.clear_at_rest(self.v_r)

    def apply_torque(self, double duration):
        """Change l by the terms' torque, with no drag."""
        cdef Py_ssize_t i
        if self.torque != NULL:
            for i in range(self.count):
                self.excess_l[i] += duration * self.torque[i]

    def drift(self, double duration):
        cdef Py_ssize_t i
        for i in range(self.count):
            self.displacement[i] += duration * self.v_r[i]

    def take_gravity(self, g, double age):
        """Take a new g on the owned nodes, `age` after the last. Return the extrapolation's largest miss,
        and the largest force."""
        cdef Py_ssize_t i
        cdef const double* new = doubles(g, self.stop - self.first)
        cdef double value, rate
        cdef uint64_t miss = 0, largest = 0
        for i in range(self.first, self.stop):
            value = new[i - self.first]
            rate = (value - self.g_refreshed[i]) / age
            miss = max(miss, bits_of(fabs(rate - self.g_rate[i])))
            largest = max(largest, bits_of(fabs(value)), bits_of(fabs(self.pressure_force[i])))
            self.g_refreshed[i], self.g_rate[i] = value, rate
        return age * from_bits(miss), from_bits(largest)

    def carry_gravity(self, double age):
        """Extrapolate g from its last refresh, `age` ago."""
        cdef Py_ssize_t i
        for i in range(self.count):
            self.g[i] = self.g_refreshed[i] + age * self.g_rate[i]


cdef void mean_on_nodes(const double* on_cells, double* out, Py_ssize_t nodes) noexcept:
    """Each node takes the mean of its two cells, and an edge node the value of its one."""
    cdef Py_ssize_t i, last = nodes - 1
    for i in range(1, last):
        out[i] = 0.5 * (on_cells[i - 1] + on_cells[i])
    out[0], out[last] = on_cells[0], on_cells[last - 1]
