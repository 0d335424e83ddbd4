# A torque in proportion to Sigma makes sound waves overstable, unless the radial stress has this many times
# its viscosity.
cdef double WAVE_DAMPING = 3.0


@cython.final
cdef class Viscosity(Kernel):
    """The Navier-Stokes stress on the gas, with the nodes held where they are.

    In a cell, with shear e = du/dr and stretch f = u / r,

        s_rr = nu Sigma (4 e - 2 f) / 3    s_pp = nu Sigma (4 f - 2 e) / 3    T = 2 pi r^3 nu Sigma dOmega/dr

    and a node gains m du/dt = 2 pi [difference of r s_rr] - 2 pi [mean of s_pp width], and m dl/dt =
    [difference of T]. The disk beyond an edge is taken to pass the torque on, so the edge node is left alone;
    `edge_torques` gets what comes in there.
    """

    cdef Nodes f
    cdef Table viscosity
    cdef double *acceleration
    cdef double *torque
    cdef double *edge_torques
    cdef double *coefficient  # 2 pi r nu Sigma / width
    cdef double *radial
    cdef double *hoop
    cdef double *cell_torque
    cdef double *radial_coefficient
    # In each cell, or NULL: a factor of nu, and X, dX/dt and d ln(alpha / f)/dr of
    # mpisgi/solver/physics/planets.py.
    cdef double *factor
    cdef double *extra
    cdef double *extra_rate
    cdef double *log_slope
    cdef public double edge_extra  # the larger X of the two edges, if it is above zero
    cdef bint is_fed

    def __init__(self, Nodes f, Table viscosity, acceleration, torque, edge_torques):
        cdef Py_ssize_t n = f.count
        self.f, self.viscosity, self.edge_torques = f, viscosity, self.hold(edge_torques, 2)
        self.acceleration, self.torque = self.hold(acceleration, n), self.hold(torque, n)
        self.coefficient, self.radial = self.scratch(n), self.scratch(n)
        self.hoop, self.cell_torque = self.scratch(n), self.scratch(n)
        self.radial_coefficient = self.coefficient

    def scale(self, factor):
        """Multiply nu by this array from now on."""
        self.factor = self.hold(factor, self.f.count)

    def add_torque(self, extra, extra_rate, log_slope, bint is_fed):
        """Add `extra` times the Keplerian part of the torque from now on.

        If the disk `is_fed`, the disk beyond the outer edge takes up what gas piles up there.
        """
        self.is_fed = is_fed
        self.extra, self.log_slope = self.hold(extra, self.f.count), self.hold(log_slope, self.f.count)
        self.extra_rate = self.hold(extra_rate, self.f.count)
        self.radial_coefficient = self.scratch(self.f.count)

    cdef double at_edge(self, Py_ssize_t edge) noexcept:
        """The viscosity that would give the whole torque there."""
        cdef Py_ssize_t cell = min(edge, self.f.count - 2)
        cdef double viscosity = self.viscosity.at(self.f.r[edge])
        if self.factor != NULL:
            viscosity *= self.factor[cell]
        if self.extra == NULL:
            return viscosity
        cdef double gain = 1.0 + self.extra[cell], lack = self.f.sigma0[cell] / (gain * self.f.sigma[cell])
        # An excess of torque falls off as r^-2 into the disk beyond, and slows the inflow thrice as much.
        return viscosity * gain * ((lack * lack) * (lack * lack) if self.is_fed and edge else 1.0)

    cpdef void prepare(self) noexcept:
        """Set the coefficients for the nodes' present places."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef double centre
        for i in range(f.count - 1):
            self.coefficient[i] = self.viscosity.at(f.metric_radius(0.5 * (f.r[i] + f.r[i + 1])))
        for i in range(f.count - 1):
            centre = f.metric_radius(0.5 * (f.r[i] + f.r[i + 1]))
            self.coefficient[i] *= 2.0 * M_PI * centre * f.sigma[i] / f.width(i)
        if self.factor != NULL:
            for i in range(f.count - 1):
                self.coefficient[i] *= self.factor[i]
        if self.extra != NULL:
            for i in range(f.count - 1):
                self.radial_coefficient[i] = self.coefficient[i] * (
                    1.0 + WAVE_DAMPING * max(self.extra[i], 0.0)
                )

    def stiffness(self):
        """One over the longest explicit step that is stable."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef uint64_t worst = 0
        for i in range(max(f.first, 1), min(f.stop, f.count - 1)):
            worst = max(worst, bits_of(
                (self.radial_coefficient[i - 1] + self.radial_coefficient[i]) / f.node_mass[i]
            ))
        return 4.0 / 3.0 * from_bits(min(worst, bits_of(INFINITY)))

    def find_rates(self):
        self.find_acceleration()
        self.find_torque()

    cdef void find_acceleration(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef double aspect, shear, stretch
        for i in range(f.count - 1):
            aspect = f.curved * f.width(i) / f.metric_radius(0.5 * (f.r[i] + f.r[i + 1]))
            shear = f.v_r[i + 1] - f.v_r[i]
            stretch = aspect * 0.5 * (f.v_r[i] + f.v_r[i + 1])
            self.radial[i] = self.radial_coefficient[i] * (4.0 / 3.0 * shear - 2.0 / 3.0 * stretch)
            self.hoop[i] = self.radial_coefficient[i] * aspect * (4.0 / 3.0 * stretch - 2.0 / 3.0 * shear)
        for i in range(1, f.count - 1):
            self.acceleration[i] = (
                (self.radial[i] - self.radial[i - 1]) - 0.5 * (self.hoop[i] + self.hoop[i - 1])
            ) / f.node_mass[i]

    cdef inline double keplerian_torque(self, Py_ssize_t i) noexcept:
        cdef Nodes f = self.f
        cdef double centre = 0.5 * (f.r[i] + f.r[i + 1])
        return -0.75 * self.coefficient[i] * f.width(i) * centre * (f.omega(i) + f.omega(i + 1))

    cdef void find_torque(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef double inner, outer, centre, slip
        for i in range(f.count - 1):
            inner, outer = f.metric_radius(f.r[i]), f.metric_radius(f.r[i + 1])
            centre = 0.5 * (inner + outer)
            # The change of Omega across the cell: the Keplerian part, and that of w / r^2.
            slip = -0.75 * (f.width(i) / centre) * (f.omega(i) + f.omega(i + 1)) + (
                f.w(i + 1) * (inner * inner) - f.w(i) * (outer * outer)
            ) / (inner * inner * outer * outer)
            self.cell_torque[i] = self.coefficient[i] * centre * centre * slip
        if self.extra != NULL:
            for i in range(f.count - 1):
                self.cell_torque[i] += self.extra[i] * self.keplerian_torque(i)
        for i in range(1, f.count - 1):
            self.torque[i] = (self.cell_torque[i] - self.cell_torque[i - 1]) / f.node_mass[i]
        self.edge_torques[0], self.edge_torques[1] = -self.cell_torque[0], self.cell_torque[f.count - 2]
