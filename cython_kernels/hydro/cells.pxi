@cython.final
cdef class Cells(Kernel):
    """Everything that follows from where a fluid's nodes are (App. A).

    With s = Sigma / Sigma_0, the pressure is c_0^2 Sigma_0 (s + s^(5/3)), or c_0^2 Sigma_0 s if isothermal,
    and accelerates node j by -2 pi r (P_j - P_(j-1)) / m_j. `density` and `speed2` give Sigma_0 and c_0^2:
    numbers, or tables that are read at each cell's present centre.
    """

    cdef Nodes nodes
    cdef bint piecewise, has_own_speeds
    cdef Table density, speed2
    cdef double *root_initial_radius
    cdef double *base_speed2
    cdef double *pressure
    cdef double *warming  # a factor of c_0^2 in each cell; NULL if there is none
    cdef double uniform_speed2

    def __init__(self, Nodes nodes, density, speed2, bint piecewise):
        cdef Py_ssize_t i, n = nodes.count
        self.nodes, self.piecewise = nodes, piecewise
        self.root_initial_radius, self.pressure = self.scratch(n), self.scratch(n)
        self.base_speed2 = self.scratch(n) if piecewise else nodes.sound_speed2
        for i in range(n):
            self.root_initial_radius[i] = sqrt(nodes.metric_radius(nodes.initial_radius[i]))
        if isinstance(density, Table):
            self.density, self.speed2 = density, speed2
        else:
            self.uniform_speed2 = speed2
            for i in range(n):
                nodes.sigma0[i], self.base_speed2[i] = density, speed2

    def update(self):
        self.place_nodes()
        if self.density is not None:
            self.read_profiles()
        if self.warming != NULL:
            self.warm()
        self.find_pressure()

    def scale_speeds(self, warming):
        """Multiply c_0^2 by this array from now on."""
        self.warming = self.hold(warming, self.nodes.count)

    cdef void warm(self) noexcept:
        cdef Py_ssize_t i
        for i in range(self.nodes.count - 1):
            self.base_speed2[i] = self.warming[i] * (
                self.uniform_speed2 if self.density is None else self.base_speed2[i]
            )

    def use_own_speeds(self):
        """Leave an isothermal fluid's `sound_speed2` to a term, which writes it and calls `find_pressure`."""
        self.has_own_speeds = True

    cpdef void find_pressure(self) noexcept:
        """Find the density, the pressure and its force, for the nodes' present places."""
        if self.piecewise:
            self.apply_piecewise()
        else:
            self.apply_isothermal()
        self.push_nodes()

    cdef void place_nodes(self) noexcept:
        cdef Nodes f = self.nodes
        cdef Py_ssize_t i
        cdef double r, metric_radius, root, roots, both, over_r, over_cube
        for i in range(f.count):
            r = f.initial_radius[i] + f.displacement[i]
            metric_radius = f.metric_radius(r)
            root = sqrt(metric_radius)
            roots = root + self.root_initial_radius[i]
            both = 1.0 / (metric_radius * roots)
            over_r = both * roots
            over_cube = over_r * over_r * over_r
            f.r[i] = r
            f.kepler_shift[i] = f.root_gm * f.displacement[i] * (both * metric_radius)
            f.coriolis[i] = 2.0 * f.root_gm * root * over_cube
            f.curvature[i] = f.curved * over_cube

    cdef void read_profiles(self) noexcept:
        cdef Nodes f = self.nodes
        cdef Py_ssize_t i
        cdef double centre
        for i in range(f.count - 1):
            centre = 0.5 * (f.r[i] + f.r[i + 1])
            f.sigma0[i] = self.density.at(centre)
            if not self.has_own_speeds:
                self.base_speed2[i] = self.speed2.at(centre)

    cdef inline double contrast(self, Py_ssize_t i) noexcept:
        # In this order an unperturbed cell has s = 1 exactly, and a uniform disk feels no force at all.
        return self.nodes.cell_mass[i] / (self.nodes.sigma0[i] * self.nodes.area(i))

    cdef void apply_piecewise(self) noexcept:
        cdef Nodes f = self.nodes
        cdef Py_ssize_t i
        cdef double s, stiffening
        for i in range(f.count - 1):
            self.pressure[i] = self.contrast(i)
        for i in range(f.count - 1):
            s = self.pressure[i]
            stiffening = s * inverse_cube_root(s)
            f.sigma[i] = s * f.sigma0[i]
            f.sound_speed2[i] = self.base_speed2[i] * (1.0 + (5.0 / 3.0) * stiffening)
            self.pressure[i] = self.base_speed2[i] * (s * f.sigma0[i]) * (1.0 + stiffening)

    cdef void apply_isothermal(self) noexcept:
        cdef Nodes f = self.nodes
        cdef Py_ssize_t i
        for i in range(f.count - 1):
            f.sigma[i] = self.contrast(i) * f.sigma0[i]
            self.pressure[i] = self.base_speed2[i] * f.sigma[i]

    cdef void push_nodes(self) noexcept:
        cdef Nodes f = self.nodes
        cdef Py_ssize_t i
        for i in range(1, f.count - 1):
            f.pressure_force[i] = (
                2.0 * M_PI * f.metric_radius(f.r[i]) * (self.pressure[i - 1] - self.pressure[i])
                / f.node_mass[i]
            )
        self.push_edge(0, 0, 1)
        self.push_edge(1, f.count - 1, f.count - 2)

    cdef void push_edge(self, int side, Py_ssize_t edge, Py_ssize_t neighbour) noexcept:
        """An open edge has the slope of the disk beyond it. A wall rests, but drag needs a fair value."""
        cdef Nodes f = self.nodes
        cdef Py_ssize_t cell = min(edge, neighbour)
        cdef double warming = f.pressure_slopes[side] - f.density_slopes[side], r = f.r[edge]
        f.pressure_force[edge] = f.pressure_force[neighbour]
        if f.is_open[side]:
            f.pressure_force[edge] = -f.pressure_slopes[side] / r * (self.pressure[cell] / f.sigma[cell]) * (
                1.0 + warming * (r - f.r[neighbour]) / (r + f.r[neighbour])
            )
