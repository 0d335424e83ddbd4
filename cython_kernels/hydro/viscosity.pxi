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

    def __init__(self, Nodes f, Table viscosity, acceleration, torque, edge_torques):
        cdef Py_ssize_t n = f.count
        self.f, self.viscosity, self.edge_torques = f, viscosity, self.hold(edge_torques, 2)
        self.acceleration, self.torque = self.hold(acceleration, n), self.hold(torque, n)
        self.coefficient, self.radial = self.scratch(n), self.scratch(n)
        self.hoop, self.cell_torque = self.scratch(n), self.scratch(n)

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

    def stiffness(self):
        """One over the longest explicit step that is stable."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef uint64_t worst = 0
        for i in range(max(f.first, 1), min(f.stop, f.count - 1)):
            worst = max(worst, bits_of((self.coefficient[i - 1] + self.coefficient[i]) / f.node_mass[i]))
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
            self.radial[i] = self.coefficient[i] * (4.0 / 3.0 * shear - 2.0 / 3.0 * stretch)
            self.hoop[i] = self.coefficient[i] * aspect * (4.0 / 3.0 * stretch - 2.0 / 3.0 * shear)
        for i in range(1, f.count - 1):
            self.acceleration[i] = (
                (self.radial[i] - self.radial[i - 1]) - 0.5 * (self.hoop[i] + self.hoop[i - 1])
            ) / f.node_mass[i]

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
        for i in range(1, f.count - 1):
            self.torque[i] = (self.cell_torque[i] - self.cell_torque[i - 1]) / f.node_mass[i]
        self.edge_torques[0], self.edge_torques[1] = -self.cell_torque[0], self.cell_torque[f.count - 2]
