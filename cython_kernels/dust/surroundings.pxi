# The gas as the dust finds it, and the closures that follow from the present Stokes number.
# mpisgi/model/turbulence.py states them.

cdef extern from "dust/laws.h" nogil:
    double settling(double stokes, double alpha)
    double diffusion_share(double stokes)
    double stirring_share(double stokes)


@cython.final
cdef class Profile(Kernel):
    """A function of radius at `count` moving places, written to `values`. It is a Table, or one number."""

    cdef Table table
    cdef Py_ssize_t count
    cdef double *values
    cdef double everywhere

    def __init__(self, function, values, Py_ssize_t count):
        self.count, self.values = count, self.hold(values, count)
        self.table = function if isinstance(function, Table) else None
        self.everywhere = function if self.table is None else 0.0

    cdef void read(self, const double* r) noexcept:
        cdef Py_ssize_t i
        cdef double everywhere = self.everywhere
        if self.table is None:
            for i in range(self.count):
                self.values[i] = everywhere
        else:
            for i in range(self.count):
                self.values[i] = self.table.at(r[i])


cdef void between_cells(const double* r, const double* on_cells, double* out, Py_ssize_t nodes) noexcept:
    """Interpolate from the middles of the cells to the nodes. An edge node takes the value of its cell."""
    cdef Py_ssize_t i
    for i in range(1, nodes - 1):
        out[i] = on_cells[i - 1] + (on_cells[i] - on_cells[i - 1]) * (
            (r[i] - r[i - 1]) / (r[i + 1] - r[i - 1])
        )
    out[0], out[nodes - 1] = on_cells[0], on_cells[nodes - 2]


@cython.final
cdef class GasOnNodes(Kernel):
    """ln Sigma, its slope and the headwind, at the gas's nodes. `headwind` is that of a sheet.

    A difference of two cells holds midway between their middles. Where the cells differ in width, that is
    beside their node, and dust that drifted past would be rippled. So such values are carried to the node.
    """

    cdef Nodes f
    cdef double sheet_headwind
    cdef double *log_sigma
    cdef double *log_slope
    cdef double *headwind
    cdef double *offset  # of that place from the node, over the distance between the node's neighbours
    cdef double *work

    def __init__(self, Nodes f, double headwind):
        cdef Py_ssize_t n = f.count
        self.f, self.sheet_headwind = f, headwind
        self.log_sigma, self.log_slope, self.headwind = self.scratch(n), self.scratch(n), self.scratch(n)
        self.offset, self.work = self.scratch(n), self.scratch(n)

    def update(self):
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef double* work = self.work
        for i in range(last):
            work[i] = natural_log(f.sigma[i])
        between_cells(f.r, work, self.log_sigma, f.count)
        for i in range(1, last):
            self.offset[i] = (
                0.25 * ((f.r[i + 1] - f.r[i]) - (f.r[i] - f.r[i - 1])) / (f.r[i + 1] - f.r[i - 1])
            )
            # This is how the dust's slope is formed, so that a tracer does not diffuse.
            work[i] = 2.0 * M_PI * f.metric_radius(f.r[i]) * (f.sigma[i] - f.sigma[i - 1]) / f.node_mass[i]
        work[0], work[last] = f.edge_log_slope(0, work[1]), f.edge_log_slope(1, work[last - 1])
        self.log_sigma[0] -= 0.5 * work[0] * f.width(0)
        self.log_sigma[last] += 0.5 * work[last] * f.width(last - 1)
        self.centre(work, self.log_slope)
        for i in range(f.count):
            work[i] = 0.5 * f.pressure_force[i] / f.omega(i) + self.sheet_headwind
        self.centre(work, self.headwind)

    cdef void centre(self, const double* values, double* out) noexcept:
        cdef Py_ssize_t i, last = self.f.count - 1
        for i in range(1, last):
            out[i] = values[i] - self.offset[i] * (values[i + 1] - values[i - 1])
        out[0], out[last] = values[0], values[last]


@cython.final
cdef class Surroundings(Kernel):
    """What one dust fluid's nodes find, as mpisgi/solver/physics/surroundings.py describes it.

    `laws` has the background as the keys give it, and `arrays` has what it writes. `alpha` is the dust's.
    """

    cdef GasOnNodes gas
    cdef Nodes dust
    cdef PointStencil stencil
    cdef StoppingRate law
    cdef Profile alpha_profile, speed_profile, flaring_profile, breaking_profile
    cdef bint is_turbulent, is_stirred, diffuses
    # On nodes. The first three are the gas's.
    cdef double *log_sigma
    cdef double *log_slope
    cdef double *column_headwind
    cdef double *gas_sigma
    cdef double *alpha
    cdef double *sound_speed
    cdef double *fragmentation_speed
    cdef double *rate  # 1 / t_s
    cdef double *thickness
    cdef double *diffusivity
    cdef double *lift  # the acceleration that stands for the midplane's headwind
    cdef double *work
    cdef const double *thickening  # of each cell: a mixture's H_d over that of its one size; else NULL
    cdef const double *drift_scale  # likewise, its speed under a given push
    cdef double *prominence  # of each cell: 1, until the implicit step finds it to be in the skirts of a ring

    def __init__(self, GasOnNodes gas, Nodes dust, StoppingRate law, laws, arrays):
        cdef Py_ssize_t i, n = dust.count
        self.gas, self.dust, self.law, self.stencil = gas, dust, law, PointStencil(gas.f, dust)
        self.alpha_profile = Profile(laws.alpha, arrays.dust_alpha, n)
        self.speed_profile = Profile(laws.sound_speed, arrays.sound_speed, n)
        self.flaring_profile = Profile(laws.flaring, arrays.flaring, n)
        self.breaking_profile = Profile(laws.fragmentation_speed, arrays.fragmentation_speed, n)
        self.alpha, self.sound_speed = self.alpha_profile.values, self.speed_profile.values
        self.fragmentation_speed = self.breaking_profile.values
        self.is_turbulent, self.is_stirred, self.diffuses = laws.is_turbulent, laws.is_stirred, laws.diffuses
        self.log_sigma, self.log_slope = self.hold(arrays.log_sigma, n), self.hold(arrays.log_slope, n)
        self.column_headwind, self.rate = self.hold(arrays.headwind, n), self.hold(arrays.stopping_rate, n)
        self.thickness, self.diffusivity = self.hold(arrays.thickness, n), self.hold(arrays.diffusivity, n)
        self.lift, self.gas_sigma, self.work = self.hold(arrays.lift, n), self.scratch(n), self.scratch(n)
        self.prominence = self.scratch(n)
        for i in range(n):
            self.prominence[i] = 1.0

    def sample_gas(self):
        """Read the gas at the nodes' present places. Beyond its ends, it goes on with the slope it has."""
        cdef Nodes dust = self.dust, gas = self.gas.f
        cdef Py_ssize_t i = 0
        self.stencil.locate()
        self.stencil.gather(self.gas.log_sigma, self.log_sigma)
        self.stencil.gather(self.gas.log_slope, self.log_slope)
        self.stencil.gather(self.gas.headwind, self.column_headwind)
        while i < dust.count and dust.r[i] < gas.r[0]:
            self.log_sigma[i] += self.log_slope[i] * (dust.r[i] - gas.r[0])
            i += 1
        i = dust.count - 1
        while i >= 0 and dust.r[i] > gas.r[gas.count - 1]:
            self.log_sigma[i] += self.log_slope[i] * (dust.r[i] - gas.r[gas.count - 1])
            i -= 1

    def read_background(self):
        """Finish what does not depend on the grains' size, once the ghosts have their owners' gas."""
        cdef Py_ssize_t i
        self.alpha_profile.read(self.dust.r)
        self.speed_profile.read(self.dust.r)
        self.flaring_profile.read(self.dust.r)
        self.breaking_profile.read(self.dust.r)
        for i in range(self.dust.count):
            self.gas_sigma[i] = exponential(self.log_sigma[i])

    def follow_size(self):
        """Find the stopping rate, H_d, D and the lift on the nodes, and a turbulent c_d^2 in the cells."""
        cdef Nodes dust = self.dust
        cdef Py_ssize_t i, n = dust.count
        cdef const double* alpha = self.alpha
        cdef const double* speed = self.sound_speed
        cdef const double* flaring = self.flaring_profile.values
        cdef double* stokes = self.work
        cdef double* flatness = self.lift  # H_d / H, until the lift is found
        self.find_rates()
        if self.law.slowing != NULL:
            for i in range(n):
                self.rate[i] /= self.law.slowing[i]
        for i in range(n):
            stokes[i] = dust.omega(i) / self.rate[i]
        if self.is_turbulent:
            for i in range(n):
                flatness[i] = 1.0 / sqrt(settling(stokes[i], alpha[i]))
        else:
            mean_on_nodes(dust.sound_speed2, flatness, n)
            for i in range(n):
                flatness[i] = sqrt(flatness[i]) / speed[i]
        for i in range(n):
            self.thickness[i] = flatness[i] * speed[i] / dust.omega(i)
        for i in range(n):
            self.lift[i] = -speed[i] * speed[i] * flaring[i] * max(1.0 - flatness[i] * flatness[i], 0.0)
        if self.diffuses:
            for i in range(n):
                self.diffusivity[i] = (
                    diffusion_share(stokes[i]) * alpha[i] * speed[i] * speed[i] / dust.omega(i)
                )
        if self.is_stirred:
            for i in range(n):
                stokes[i] = stirring_share(stokes[i]) * alpha[i] * speed[i] * speed[i]
            for i in range(n - 1):
                dust.sound_speed2[i] = 0.5 * (stokes[i] + stokes[i + 1])

    cdef void find_rates(self) noexcept:
        cdef Nodes dust = self.dust
        cdef StoppingRate law = self.law
        cdef Py_ssize_t i, n = dust.count
        if law.sizes == NULL:
            for i in range(n):
                self.rate[i] = law.at(dust.omega(i), self.gas_sigma[i], self.sound_speed[i], 1.0)
            return
        for i in range(n - 1):
            self.work[i] = natural_log(law.sizes[i])
        between_cells(dust.r, self.work, self.rate, n)
        for i in range(n):
            self.rate[i] = law.at(
                dust.omega(i), self.gas_sigma[i], self.sound_speed[i], exponential(self.rate[i])
            )

    # The rest are in a cell.

    cdef inline double cell_gas_sigma(self, Py_ssize_t i) noexcept:
        return sqrt(self.gas_sigma[i] * self.gas_sigma[i + 1])

    cdef inline double cell_omega(self, Py_ssize_t i) noexcept:
        return 0.5 * (self.dust.omega(i) + self.dust.omega(i + 1))

    cdef inline double cell_alpha(self, Py_ssize_t i) noexcept:
        return 0.5 * (self.alpha[i] + self.alpha[i + 1])

    cdef inline double cell_speed(self, Py_ssize_t i) noexcept:
        return 0.5 * (self.sound_speed[i] + self.sound_speed[i + 1])

    cdef inline double cell_fragmentation_speed(self, Py_ssize_t i) noexcept:
        return 0.5 * (self.fragmentation_speed[i] + self.fragmentation_speed[i + 1])

    cdef void find_stokes(self, double* stokes) noexcept:
        """The Stokes number of each cell's present grains."""
        cdef StoppingRate law = self.law
        cdef Py_ssize_t i
        for i in range(self.dust.count - 1):
            stokes[i] = self.cell_omega(i) / law.at(
                self.cell_omega(i), self.cell_gas_sigma(i), self.cell_speed(i),
                1.0 if law.sizes == NULL else law.sizes[i],
            )
        if law.slowing != NULL:
            for i in range(self.dust.count - 1):
                stokes[i] *= law.cell_slowing(i)
