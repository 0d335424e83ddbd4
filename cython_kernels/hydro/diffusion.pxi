@cython.final
cdef class Diffusion(Kernel):
    """The speed D (`gas_slope` - d ln Sigma_d/dr) at which diffusion moves dust nodes, which carry their l.

    At node j, d ln Sigma_d/dr is 2 pi r (Sigma_j - Sigma_(j-1)) / m_j, like the pressure force. It reads the
    displacements alone, so that it can be taken many times in a step. It leaves the edge nodes alone.
    `diffusivity` and `gas_slope` are arrays on the nodes, which their owner keeps up to date.
    """

    cdef Nodes f
    cdef double *diffusivity
    cdef double *gas_slope
    cdef double *speed
    cdef double *mobility
    cdef double *following  # the gas's part of the speed
    cdef double *sigma

    def __init__(self, Nodes f, diffusivity, gas_slope, speed):
        self.f, self.speed = f, self.hold(speed, f.count)
        self.diffusivity, self.gas_slope = self.hold(diffusivity, f.count), self.hold(gas_slope, f.count)
        self.mobility, self.following = self.scratch(f.count), self.scratch(f.count)
        self.sigma = self.scratch(f.count)

    cdef inline double radius(self, Py_ssize_t i) noexcept:
        return self.f.metric_radius(self.f.initial_radius[i] + self.f.displacement[i])

    def prepare(self):
        """Set the coefficients for this step."""
        cdef Py_ssize_t i
        for i in range(self.f.count):
            self.mobility[i] = self.diffusivity[i] * (2.0 * M_PI * self.radius(i) / self.f.node_mass[i])
            self.following[i] = self.diffusivity[i] * self.gas_slope[i]
        self.f.clear_at_rest(self.mobility)
        self.f.clear_at_rest(self.following)

    def stiffness(self):
        """One over the longest explicit step that is stable."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef uint64_t worst = 0
        self.find_density()
        for i in range(max(f.first, 1), min(f.stop, f.count - 1)):
            worst = max(worst, bits_of(
                self.mobility[i] * (self.sigma[i - 1] / f.width(i - 1) + self.sigma[i] / f.width(i))
            ))
        return from_bits(min(worst, bits_of(INFINITY)))

    cdef void find_density(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        for i in range(f.count - 1):
            self.sigma[i] = f.cell_mass[i] / (M_PI * (self.radius(i) + self.radius(i + 1)) * f.width(i))

    def find_node_speeds(self):
        """Write the nodes' whole speed, v_r included."""
        cdef Py_ssize_t i
        self.find_rates()
        for i in range(self.f.count):
            self.speed[i] += self.f.v_r[i]

    cpdef void find_rates(self) noexcept:
        """Write the diffusive speed alone."""
        cdef Py_ssize_t i, last = self.f.count - 1
        self.find_density()
        for i in range(1, last):
            self.speed[i] = self.mobility[i] * (self.sigma[i - 1] - self.sigma[i]) + self.following[i]
        self.speed[0] = self.speed[last] = 0.0
