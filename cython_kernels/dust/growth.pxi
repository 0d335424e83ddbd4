# Grain growth in fixed surroundings.
#
# With f = d ln a/dt, J = df/d ln a and z = J h, a substep of length h changes ln a by
#
#     h f (1 - z / 2) / (1 - z + z^2 / 2)
#
# This is of second order, and for a long substep it becomes Newton's step to the size at which f = 0. So
# grains settle at the fragmentation limit however fast they grow. Each cell takes its own substeps, and most
# need only one. Where growth is very slow J is left out, which halves the cost.

cdef extern from "dust/laws.h" nogil:
    ctypedef struct Collisions:
        double stokes_per_size, sweeping, brownian, stirring, smallest_eddy, alpha, sound_speed2
        double over_free_path, headwind2
        double drift_weight, breaking_turbulence, breaking_drift, wakes
    double growth_rate(const Collisions* conditions, double size, double* sticking)

cdef double LARGEST_GROWTH = 0.1  # of ln a in a substep; the time to reach a size is then right to 0.2%
cdef double SLOW_GROWTH = 5e-4  # of ln a by sticking in a step; below it, J changes the growth by under 0.1%
cdef double MONOMER_RADIUS = 1e-4 / 1.495978707e13  # a micron, in au
cdef double SIZE_NUDGE = 1e-6  # the change of ln a from which J is found

cdef enum:
    GROWTH_BATCH = 16  # so many neighbouring cells repeat their substeps together
    MOST_SUBSTEPS = 2000  # far more than a micron needs to become a kilometre; only a broken state gets here

# The members of `Collisions` that differ from cell to cell.
cdef enum:
    STOKES_PER_SIZE, OVER_FREE_PATH, SWEEPING, SMALLEST_EDDY, ALPHA, SOUND_SPEED2, HEADWIND2, FRAILTY
    WAKES, CONDITIONS

cdef struct GrowthConstants:
    double sweeping, brownian, stirring, eddy, drift_weight, breaking_turbulence, breaking_drift
    double breaking_speed, wake_speed, strongest_wakes, offset


cdef inline double grown(double size, double x) noexcept:
    """The size times e^x, for the small x of a substep. Monomers do not break."""
    cdef double result = size + size * x * (1.0 + x * (0.5 + x * (1.0 / 6 + x * (1.0 / 24))))
    return max(result, min(size, MONOMER_RADIUS))


@cython.final
cdef class Growth(Kernel):
    """The growth of one dust fluid's grains.

    `constants` has the fields of `mpisgi.model.growth.GrowthConstants`, and `offset` is subtracted from f.
    """

    cdef Surroundings around
    cdef GrowthConstants constants
    cdef Py_ssize_t cells, stride
    # Each of these has a row for each of the CONDITIONS.
    cdef double *at_start
    cdef double *at_present
    cdef const double *conditions
    cdef double *remaining  # the time for which each cell has still to grow

    def __init__(self, Surroundings around, constants, double offset):
        if around.law.sizes == NULL:
            raise ValueError("grains that grow need a size in each cell")
        self.around, self.cells, self.stride = around, around.dust.count - 1, around.dust.count + 8
        self.constants = GrowthConstants(
            constants.sweeping, constants.brownian, constants.stirring, constants.eddy,
            constants.drift_weight, constants.breaking_turbulence, constants.breaking_drift,
            constants.breaking_speed, constants.wake_speed, constants.strongest_wakes, offset,
        )
        self.at_start = self.scratch(CONDITIONS * self.stride)
        self.at_present, self.remaining = self.scratch(CONDITIONS * self.stride), self.scratch(self.cells)

    def begin_step(self, Tridiagonal headwind):
        """Remember the present conditions, once the system of `set_up_headwind` is solved."""
        self.read_conditions(self.at_start, headwind)

    def grow_as_at_start(self, double dt):
        """Grow under the conditions of `begin_step`."""
        self.grow_under(self.at_start, dt)

    def grow(self, Tridiagonal headwind, double dt):
        """Grow under the present conditions, once the system of `set_up_headwind` is solved."""
        self.read_conditions(self.at_present, headwind)
        self.grow_under(self.at_present, dt)

    def set_up_headwind(self, Tridiagonal system):
        """Set up the mean by mass, over about H_d in radius, of the squared headwind that grains feel."""
        cdef Surroundings around = self.around
        cdef Py_ssize_t i
        cdef const double* sigma = around.dust.sigma
        cdef const double* flaring = around.flaring_profile.values
        cdef double* squares = self.remaining
        cdef double* thickness2 = around.work
        cdef double gas, speed, over_omega, flatness2, felt
        around.find_stokes(squares)
        for i in range(self.cells):
            gas, speed = around.cell_gas_sigma(i), around.cell_speed(i)
            over_omega = 1.0 / around.cell_omega(i)
            flatness2 = 1.0 / settling(squares[i], around.cell_alpha(i))
            felt = 0.5 * gas / (gas + sigma[i]) * (
                (around.column_headwind[i] + around.column_headwind[i + 1])
                + (flaring[i] + flaring[i + 1]) * (0.5 * speed * speed * over_omega) * (1.0 - flatness2)
            )
            squares[i], thickness2[i] = felt * felt, flatness2 * (speed * over_omega) * (speed * over_omega)
        for i in range(self.cells - 1):
            thickness2[i] = min(thickness2[i], thickness2[i + 1])
        self.set_up_spreading(system, squares, thickness2, 1.0)

    def set_up_mixing(self, Tridiagonal system, double dt):
        """Set up an implicit step of  Sigma_d da/dt = div(Sigma_d D grad a)."""
        self.set_up_spreading(system, self.around.law.sizes, self.around.diffusivity + 1, dt)

    cdef void set_up_spreading(self, Tridiagonal system, const double* values, const double* spread,
                               double scale) noexcept:
        """Sigma_d (x - `values`) = div(Sigma_d `scale` `spread` grad x), with an x for each cell.

        `spread` is at each cell's outer node.
        """
        cdef Nodes f = self.around.dust
        cdef double* diagonal = system.row(0)
        cdef double* link = system.row(1)
        cdef double* source = system.row(3)
        cdef Py_ssize_t i, cells = self.cells
        cdef double span
        for i in range(cells):
            diagonal[i], source[i] = f.cell_mass[i], f.cell_mass[i] * values[i]
        diagonal[cells] = 1.0
        for i in range(cells - 1):
            span = f.r[i + 2] - f.r[i]
            link[i] = 4.0 * scale * spread[i] * f.node_mass[i + 1] / (span * span)
        memcpy(system.row(2), link, 8 * cells)

    def take_mixed(self, Tridiagonal system):
        memcpy(self.around.law.sizes, system.x, 8 * self.cells)

    cdef void read_conditions(self, double* rows, Tridiagonal headwind) noexcept:
        cdef Surroundings around = self.around
        cdef GrowthConstants k = self.constants
        cdef Py_ssize_t i, n = self.stride
        cdef const double* sigma = around.dust.sigma
        cdef double gas, speed, omega, frailty, wakes
        cdef double per_density = around.law.per_density, per_speed = around.law.per_speed
        for i in range(self.cells):
            gas, speed, omega = around.cell_gas_sigma(i), around.cell_speed(i), around.cell_omega(i)
            rows[STOKES_PER_SIZE * n + i] = 1.0 / (per_density * gas)
            rows[OVER_FREE_PATH * n + i] = (per_density / per_speed) * gas * (omega / speed)
            rows[SWEEPING * n + i] = k.sweeping * sigma[i] * (omega / speed)
            rows[SMALLEST_EDDY * n + i] = min(sqrt(k.eddy / (around.cell_alpha(i) * gas)), 1.0)
            rows[ALPHA * n + i], rows[SOUND_SPEED2 * n + i] = around.cell_alpha(i), speed * speed
        for i in range(self.cells):
            frailty = k.breaking_speed / around.cell_fragmentation_speed(i)
            rows[FRAILTY * n + i] = frailty * frailty
            wakes = k.wake_speed * sigma[i] / (around.cell_omega(i) * around.cell_fragmentation_speed(i))
            rows[WAKES * n + i] = k.strongest_wakes * (wakes * wakes) / (k.strongest_wakes + wakes * wakes)
        if around.law.slowing != NULL:
            for i in range(self.cells):
                rows[STOKES_PER_SIZE * n + i] *= around.law.cell_slowing(i)
        memcpy(rows + HEADWIND2 * n, headwind.x, 8 * self.cells)

    cdef void grow_under(self, const double* conditions, double dt) noexcept:
        cdef Py_ssize_t i, batch, _substep
        self.conditions = conditions
        self.grow_slow_cells(dt)
        for batch in range((self.cells + GROWTH_BATCH - 1) // GROWTH_BATCH):
            i = batch * GROWTH_BATCH
            for _substep in range(MOST_SUBSTEPS):
                if not self.has_time_left(i, min(i + GROWTH_BATCH, self.cells)):
                    break
                self.substep(i, min(i + GROWTH_BATCH, self.cells))

    cdef inline Collisions collisions(self, Py_ssize_t i, GrowthConstants k) noexcept:
        cdef Collisions c
        cdef const double* rows = self.conditions + i
        cdef Py_ssize_t n = self.stride
        c.stokes_per_size, c.over_free_path = rows[STOKES_PER_SIZE * n], rows[OVER_FREE_PATH * n]
        c.sweeping, c.smallest_eddy = rows[SWEEPING * n], rows[SMALLEST_EDDY * n]
        c.alpha, c.sound_speed2 = rows[ALPHA * n], rows[SOUND_SPEED2 * n]
        c.headwind2 = rows[HEADWIND2 * n]
        c.brownian, c.stirring = k.brownian * c.sound_speed2, k.stirring * c.alpha * c.sound_speed2
        c.drift_weight, c.wakes = k.drift_weight, rows[WAKES * n]
        c.breaking_turbulence = k.breaking_turbulence * rows[FRAILTY * n]
        c.breaking_drift = k.breaking_drift * rows[FRAILTY * n]
        return c

    cdef void grow_slow_cells(self, double dt) noexcept:
        """Take the whole step with J = 0 wherever that will do, and leave the other cells all their time."""
        cdef GrowthConstants k = self.constants
        cdef Collisions c
        cdef double* size = self.around.law.sizes
        cdef Py_ssize_t i
        cdef double change, sticking, slow = SLOW_GROWTH / dt
        for i in range(self.cells):
            c = self.collisions(i, k)
            change = dt * (growth_rate(&c, size[i], &sticking) - k.offset)
            size[i] = grown(size[i], change if sticking < slow else 0.0)
            self.remaining[i] = 0.0 if sticking < slow else dt

    cdef inline bint has_time_left(self, Py_ssize_t first, Py_ssize_t stop) noexcept:
        cdef Py_ssize_t i
        cdef int64_t found = 0
        for i in range(first, stop):
            found |= self.remaining[i] > 0.0
        return found != 0

    cdef void substep(self, Py_ssize_t first, Py_ssize_t stop) noexcept:
        """Advance these cells. One that has no time left keeps its size."""
        cdef GrowthConstants k = self.constants
        cdef Collisions c
        cdef double* size = self.around.law.sizes
        cdef Py_ssize_t i
        cdef double rate, sticking, slope, left, pace, h, z
        for i in range(first, stop):
            c = self.collisions(i, k)
            rate = growth_rate(&c, size[i], &sticking)
            slope = (growth_rate(&c, size[i] * (1.0 + SIZE_NUDGE), &sticking) - rate) * (1.0 / SIZE_NUDGE)
            rate -= k.offset
            # A negative J lets the substep be longer, since the size then nears a limit. A positive one
            # shortens it, since the size may be leaving an unstable balance.
            left = self.remaining[i]
            pace = max(fabs(rate), 0.5 * slope) * (1.0 / LARGEST_GROWTH)
            h = left if left * (pace + min(slope, 0.0)) <= 1.0 else 1.0 / pace
            z = h * slope
            size[i] = grown(size[i], h * rate * (1.0 - 0.5 * z) / (1.0 - z * (1.0 - 0.5 * z)))
            self.remaining[i] = left - h if (rate > 0.0) | (size[i] > MONOMER_RADIUS) else 0.0
