# The width that a cell should have, and which cells are split or merged for it.
# mpisgi/solver/mesh/remesh.py states the rule.

# Dust counts in full where it has this share of its mass in an e-fold of radius, and in proportion below it.
cdef double RESOLVED_SHARE = 1e-3
cdef double SKIRTS_BELOW = 2.0  # dust this many times thinner than a ring beside it counts in proportion
cdef double GRADING = 0.15  # by which a cell may be wider than its neighbour
cdef double SPLIT_ABOVE = 1.5, MERGE_BELOW = 0.9, SLIVER = 0.25  # in wanted widths: of one cell, two, and one
# Dust that does not diffuse has shocks, which are sharp on any grid. So none of its lengths counts as less
# than the layer's thickness, or the softening, over this.
cdef double SHARPEST_SHOCK = 8.0
cdef double E_FOLDS = 5.0  # by the driving alone, that a wave needs to matter
# A wave with the wavenumber k needs the cells of a crest with sigma = this / k.
cdef double WAVE_OVER_CREST = 1.5


@cython.final
cdef class DustScales(Kernel):
    """The lengths and times on which one dust fluid changes: those of its crests and of its fastest wave.

    Short waves grow at the rate  t_s [2 pi G Sigma_d k / (1 + k H_d) - (c_d^2 + D / t_s) k^2].  `gravity` is
    2 pi G over this fluid's share of the dust, or 0. `layer` is an array of H_d if it `is_layer`, and else of
    the softening, below which no wave grows.
    """

    cdef Surroundings around
    cdef Nodes f
    cdef double gravity, cutoff
    cdef double *layer
    cdef double *slope
    cdef double *bend
    cdef double *sharpness  # one over the length to resolve

    def __init__(self, Surroundings around, double gravity, layer, bint is_layer):
        cdef Py_ssize_t n = around.dust.count
        self.around, self.f, self.gravity, self.layer = around, around.dust, gravity, self.hold(layer, n)
        self.cutoff = not is_layer
        self.slope, self.bend, self.sharpness = self.scratch(n), self.scratch(n), self.scratch(n)

    def measure(self, double mass_scale):
        """Find the lengths. Return the fastest rate at which a weak wave grows in the owned cells."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, cells = f.count - 1
        cdef double* log_sigma = self.sharpness
        cdef double* bend = self.bend
        cdef double* slope = self.slope
        cdef double resolved = RESOLVED_SHARE * mass_scale
        for i in range(cells):
            log_sigma[i] = natural_log(f.sigma[i])
        for i in range(1, cells):
            slope[i] = 2.0 * (log_sigma[i] - log_sigma[i - 1]) / (f.r[i + 1] - f.r[i - 1])
        for i in range(2, cells - 2):  # over four nodes, so that a zigzag is not taken for a crest
            bend[i] = ((slope[i - 1] + slope[i]) - (slope[i + 1] + slope[i + 2])) / (
                (f.r[i + 1] + f.r[i + 2]) - (f.r[i - 1] + f.r[i])
            )
        for i in range(cells):
            self.sharpness[i] = sqrt(max(bend[i], 0.0))
        if not self.around.diffuses:
            for i in range(cells):
                self.sharpness[i] = min(self.sharpness[i], SHARPEST_SHOCK / self.layer[i])
        cdef double rate = self.add_waves() if self.gravity else 0.0
        for i in range(cells):
            self.sharpness[i] *= f.weight(i, resolved) * min(SKIRTS_BELOW * self.around.prominence[i], 1.0)
        return rate

    cdef double add_waves(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i, cells = f.count - 1
        cdef const double* drag = self.around.rate
        cdef const double* diffusivity = self.around.diffusivity
        cdef const double* scale = self.around.drift_scale
        cdef double* rates = self.around.work
        cdef double pull, jeans, k, driving, omega, roughness, rate, travel, boulder
        cdef double gravity = self.gravity, cutoff = self.cutoff
        cdef uint64_t fastest = 0
        for i in range(cells):
            pull, omega = gravity * f.sigma[i], f.omega(i)
            jeans = (f.sound_speed2[i] + diffusivity[i] * drag[i]) / pull
            # The fastest wave has 2 k (1 + k H_d)^2 = 1 / jeans. This is within a third of its root.
            k = inverse_cube_root(2.0 * jeans * self.layer[i] * self.layer[i] + 1e-100)
            k /= 1.0 + k * (2.0 * jeans + cutoff * self.layer[i])
            driving = pull * k / (1.0 + k * self.layer[i])
            rate = min(driving * drag[i] / (drag[i] * drag[i] + omega * omega), sqrt(driving))
            if scale != NULL:
                rate *= scale[i]
            # A wave counts as far as it has time to grow before it has drifted away.
            travel = E_FOLDS * f.v_r[i] / (f.metric_radius(f.r[i]) * rate + 1e-100)
            self.sharpness[i] = max(self.sharpness[i], k / (WAVE_OVER_CREST * (1.0 + travel * travel)))
            # Where the dust is already uneven on that scale, the control of errors sees the wave.
            roughness = 3.0 * (fabs(self.bend[i]) + self.slope[i] * self.slope[i]) / (k * k)
            roughness *= roughness
            roughness *= roughness
            boulder = omega / (BOULDER_STOKES * drag[i])
            rate *= PASSING_SHARE + (1.0 - PASSING_SHARE) / (1.0 + boulder * boulder)
            rates[i] = rate / ((1.0 + roughness * roughness) * (1.0 + travel * travel))
        for i in range(max(f.first, 2), min(f.stop, cells - 2)):
            fastest = max(fastest, bits_of(rates[i] if rates[i] > 0.0 else 0.0))
        return from_bits(fastest)

    def demands(self, double cells_in_sigma, double thinnest):
        """A row of a radius and a width for each owned cell that needs less than the initial width.

        No demand is below `thinnest` times it.
        """
        cdef Nodes f = self.f
        cdef Py_ssize_t i, count = 0, stop = min(f.stop, f.count - 1)
        result = numpy.empty((stop - f.first, 2))
        cdef double* rows = doubles(result, 0)
        cdef double centre, initial
        for i in range(f.first, stop):
            centre, initial = 0.5 * (f.r[i] + f.r[i + 1]), f.initial_width(i)
            if cells_in_sigma * self.sharpness[i] * initial > 1.0:
                rows[2 * count] = centre
                rows[2 * count + 1] = max(1.0 / (cells_in_sigma * self.sharpness[i]), thinnest * initial)
                count += 1
        return result[:count]


@cython.final
cdef class Widths(Kernel):
    """Chooses one fluid's splits and merges.

    No cell is left wider than `widest` initial widths. Unless it `follows_dust`, no others are split, and
    only drained cells are merged.
    """

    cdef Nodes f
    cdef double widest
    cdef bint follows_dust
    cdef double *wanted
    cdef int64_t *splits  # for each cell
    cdef int64_t *removals  # for each node
    cdef int64_t *wishes

    def __init__(self, Nodes f, double widest, bint follows_dust):
        self.f, self.widest, self.follows_dust = f, widest, follows_dust
        self.wanted, self.splits = self.scratch(f.count), <int64_t*>self.scratch(f.count)
        self.removals, self.wishes = <int64_t*>self.scratch(f.count), <int64_t*>self.scratch(f.count)

    def choose(self, demands, Py_ssize_t first_index):
        """Return whether an owned node or cell is chosen. `demands` has a rising array for each fluid that
        this one must resolve, and `first_index` is the global index of the first node."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef double* size = self.wanted
        cdef int64_t* wishes = self.wishes
        cdef int64_t found = 0, is_odd
        cdef double width, initial, most = SPLIT_ABOVE if self.follows_dust else INFINITY
        for i in range(last):
            self.wanted[i] = f.initial_width(i)
        for rows in demands:
            if len(rows):
                self.meet(doubles(rows, 2 * len(rows)), len(rows))
        for i in range(last):
            width, initial = f.r[i + 1] - f.r[i], f.initial_width(i)
            size[i] = width / self.wanted[i]
            self.splits[i] = (size[i] > most) | (width > self.widest * initial)
        for i in range(1, last):
            wishes[i] = (
                (size[i - 1] + size[i] < MERGE_BELOW)
                | ((size[i - 1] < SLIVER) & (i == 1 or size[i] <= size[i - 2]))
                | ((size[i] < SLIVER) & (i == last - 1 or size[i - 1] < size[i + 1]))
            ) & (self.follows_dust | (f.is_drained(i - 1) & f.is_drained(i)))
        for i in range(1, last):  # of two neighbours only one can go, and the odd one goes first
            is_odd = (i + first_index) & 1
            self.removals[i] = wishes[i] & (is_odd | (1 - (wishes[i - 1] | wishes[i + 1])))
        for i in range(last):
            self.splits[i] &= 1 - (self.removals[i] | self.removals[i + 1])
        for i in range(f.first, f.stop):
            found |= self.splits[i] | self.removals[i]
        return found != 0

    cdef void meet(self, const double* demands, Py_ssize_t count) noexcept:
        """Lower the wanted widths to each demand, plus the grading times the distance from it."""
        cdef const double* r = self.f.r
        cdef Py_ssize_t i, k = 0, cells = self.f.count - 1
        cdef double centre, least = INFINITY
        for i in range(cells):
            centre = 0.5 * (r[i] + r[i + 1])
            while k < count and demands[2 * k] <= centre:
                least = min(least, demands[2 * k + 1] - GRADING * demands[2 * k])
                k += 1
            self.wanted[i] = min(self.wanted[i], least + GRADING * centre)
        k, least = count - 1, INFINITY
        for i in range(cells - 1, -1, -1):
            centre = 0.5 * (r[i] + r[i + 1])
            while k >= 0 and demands[2 * k] >= centre:
                least = min(least, demands[2 * k + 1] + GRADING * demands[2 * k])
                k -= 1
            self.wanted[i] = min(self.wanted[i], least - GRADING * centre)
