# Dust that turns into planetesimals. mpisgi/solver/physics/planetesimals.py states the scheme.

from libc.math cimport M_LN10, floor

cdef double LEAST_CONTRAST = 1e-12  # a cell keeps this much, since a node with no mass would have no velocity
cdef double OUTGROWN_STOKES = 10.0  # grains that have grown far past this are planetesimals already

cdef enum:
    ROCHE, MIDPLANE, TOOMRE, STREAMING

cdef enum:
    PARCEL = 4  # what a cell has lost: its inner and outer radius, the mass, and the angular momentum


cdef inline double streaming_threshold(double stokes, double alpha) noexcept:
    """Z, as mpisgi/model/planetesimals.py states it."""
    cdef double a = natural_log(max(alpha, 1e-5)), s = natural_log(min(stokes, 1.0))
    return exponential((0.15 * a - 0.24 * s) * a * (1.0 / M_LN10) - 1.48 * s + 1.18 * a)


@cython.final
cdef class Sink(Kernel):
    """One dust fluid's part in a rule. It writes Sigma_d over its threshold to `excess`, cell by cell."""

    cdef Surroundings around
    cdef int rule
    cdef double gravity, efficiency
    cdef double *excess
    cdef double *stokes
    cdef double *loss  # the fraction of each cell that would go if the rule held for the whole step

    def __init__(self, Surroundings around, str rule, double gravity, double efficiency, excess):
        cdef Py_ssize_t n = around.dust.count
        self.around, self.gravity, self.efficiency = around, gravity, efficiency
        self.rule = {"roche": ROCHE, "midplane": MIDPLANE, "toomre": TOOMRE, "streaming": STREAMING}[rule]
        self.excess, self.stokes, self.loss = self.hold(excess, n), self.scratch(n), self.scratch(n)

    def find_excess(self):
        """Fill `excess`, and return its largest value."""
        cdef Surroundings around = self.around
        cdef Py_ssize_t i, cells = around.dust.count - 1
        cdef const double* sigma = around.dust.sigma
        cdef double* excess = self.excess
        cdef double scale = M_PI * self.gravity
        cdef uint64_t largest = 0
        around.find_stokes(self.stokes)
        if self.rule == TOOMRE:
            for i in range(cells):  # the tiny number keeps the excess of dust with no pressure finite
                excess[i] = scale * sigma[i] / (
                    around.cell_omega(i) * sqrt(around.dust.sound_speed2[i] + 1e-200)
                )
        elif self.rule == STREAMING:
            for i in range(cells):
                excess[i] = sigma[i] / (
                    around.cell_gas_sigma(i) * streaming_threshold(self.stokes[i], around.cell_alpha(i))
                )
        else:
            for i in range(cells):
                excess[i] = sigma[i] * sqrt(settling(self.stokes[i], around.cell_alpha(i)))
            if around.thickening != NULL:
                for i in range(cells):
                    excess[i] /= around.thickening[i]
        if self.rule == MIDPLANE:
            for i in range(cells):
                excess[i] /= around.cell_gas_sigma(i)
        elif self.rule == ROCHE:
            scale *= 4.0 / (9.0 * sqrt(2.0 * M_PI))
            for i in range(cells):
                excess[i] *= scale / (around.cell_omega(i) * around.cell_speed(i))
        if around.law.sizes != NULL:
            for i in range(cells):
                scale = self.stokes[i] * self.stokes[i] * (1.0 / (OUTGROWN_STOKES * OUTGROWN_STOKES))
                excess[i] *= 1.0 + scale * scale
        for i in range(cells):
            largest = max(largest, bits_of(excess[i]))
        return from_bits(largest)

    def find_loss(self, double dt, drop):
        """Write to `drop` how far `excess` would fall if the rule held for `dt`."""
        cdef Py_ssize_t i, cells = self.around.dust.count - 1
        cdef double* result = doubles(drop, cells)
        cdef double scale = self.efficiency * dt
        for i in range(cells):
            self.loss[i] = 1.0 - decay(scale * self.stokes[i] * self.around.cell_omega(i))
            result[i] = self.loss[i] * self.excess[i]

    def convert(self, total_excess, total_drop, circular_l, double inner, double outer):
        """Take mass from the owned cells, given the sums over all fluids. Return a row for each parcel.

        `circular_l` is what each node's `excess_l` counts from. Dust that lies beyond `inner` or `outer` has
        left the disk, and keeps its mass.
        """
        cdef Nodes f = self.around.dust
        cdef Py_ssize_t i, count = 0, stop = min(f.stop, f.count - 1)
        cdef const double* excess = doubles(total_excess, stop)
        cdef const double* drop = doubles(total_drop, stop)
        cdef const double* circular = doubles(circular_l, f.count)
        cdef double share, kept, mass
        parcels = numpy.empty((stop - f.first, PARCEL))
        cdef double* row = doubles(parcels, 0)
        for i in range(f.first, stop):
            if not (excess[i] > 1.0 and inner < 0.5 * (f.r[i] + f.r[i + 1]) < outer):
                continue
            share = self.loss[i] * min((excess[i] - 1.0) / drop[i], 1.0)
            kept = f.cell_mass[i] * max(1.0 - share, LEAST_CONTRAST * f.sigma0[i] / f.sigma[i])
            mass = f.cell_mass[i] - kept
            if mass > 0.0:
                f.cell_mass[i] = kept
                row[0], row[1], row[2] = f.r[i], f.r[i + 1], mass
                row[3] = 0.5 * mass * ((circular[i] + f.excess_l[i]) + (circular[i + 1] + f.excess_l[i + 1]))
                row += PARCEL
                count += 1
        return parcels[:count]


def spread_over_bins(edges, low, high, amounts, bint periodic):
    """The sums in the bins between `edges`, of amounts that each lie evenly from `low` to `high`."""
    result = numpy.zeros(len(edges) - 1)
    parcels = numpy.column_stack([low, high, amounts, amounts])[amounts != 0]
    if len(parcels):
        Bins(edges, result, numpy.zeros_like(result), periodic).deposit(parcels)
    return result


@cython.final
cdef class Bins(Kernel):
    """The planetesimals' mass and angular momentum between fixed radii."""

    cdef Py_ssize_t count
    cdef double period
    cdef double *edges
    cdef double *mass
    cdef double *angular_momentum

    def __init__(self, edges, mass, angular_momentum, bint periodic):
        self.count = len(mass)
        self.edges, self.mass = self.hold(edges, self.count + 1), self.hold(mass, self.count)
        self.angular_momentum = self.hold(angular_momentum, self.count)
        self.period = self.edges[self.count] - self.edges[0] if periodic else 0.0

    def deposit(self, parcels):
        """Spread each parcel evenly over its radii. What lies beyond an edge goes into the last bin."""
        cdef const double* row = doubles(parcels, PARCEL * len(parcels))
        cdef double shift = 0.0
        for _ in range(len(parcels)):
            if self.period:
                shift = self.period * floor((row[0] - self.edges[0]) / self.period)
            self.spread(row[0] - shift, row[1] - shift, row[2], row[3])
            row += PARCEL

    cdef void spread(self, double inner, double outer, double mass, double angular_momentum) noexcept:
        cdef Py_ssize_t k = self.bin_at(inner), _turn
        cdef double share
        for _turn in range(1000 * self.count):  # the bound only stops a broken state
            if not outer > self.edges[k + 1] or (k == self.count - 1 and not self.period):
                break
            share = (self.edges[k + 1] - inner) / (outer - inner)
            self.mass[k] += share * mass
            self.angular_momentum[k] += share * angular_momentum
            mass, angular_momentum = mass - share * mass, angular_momentum - share * angular_momentum
            k += 1
            if k == self.count:
                k, outer = 0, outer - self.period
            inner = self.edges[k]
        self.mass[k] += mass
        self.angular_momentum[k] += angular_momentum

    cdef Py_ssize_t bin_at(self, double r) noexcept:
        cdef Py_ssize_t low = 0, high = self.count - 1, middle
        while low < high:
            middle = (low + high + 1) >> 1
            if self.edges[middle] <= r:
                low = middle
            else:
                high = middle - 1
        return low
