# A dust fluid whose cells each hold a distribution of sizes. The arithmetic is in grains.h and sorting.h.

cdef extern from "coagulation/sorting.h" nogil:
    enum: SPAN_ROWS, ELIMINATED_ROWS

    ctypedef struct Means:
        double drag_radius, thickness, diffusivity, lift, dispersion2, log_stokes, log_drift, drift

    ctypedef struct Crossing:
        Conditions at
        double viscosity, ratio_slope, sweep, stopping_time, least_mass
        double gaps[3]
        double widths[2]

    double weighted_sum(const double* values, const double* shares, int count)
    Means find_means(const Conditions* at, const double* radii, const double* shares, int count)
    void link_cells(const Crossing* node, const double* radii, const double** shares, int count, double* span)
    void add_cell(double mass, const double* shares, int count, double* span)
    void open_to_beyond(const Crossing* node, double outward, const double* radii, const double* shares,
                        int count, double* work, double* span)
    void extend_span(double* span, const double* following, int count, double* eliminated)
    void close_spans(const double* span, int count, double* shares)
    void restore_cell(const double* eliminated, const double* inner, const double* outer, int count,
                      double* shares)
    double mean_loss(const Conditions* at, const double* radii, const double* shares, int count, double turns,
                     bint in_midplane)
    void thin_out(const Conditions* at, const double* radii, double* shares, int count, double turns,
                  double lost)
    void normalise(const double* shares, int count, double* result)

cdef enum:
    SORTED_TOGETHER = 8  # the cells of a tile, which one rank reduces to one span

SORTING_SPAN_ROWS = SPAN_ROWS
CONDITIONS_OF_CELL = CONDITION_COLUMNS


def find_mean_radii(shares, radii, means):
    """Write each row's mean by mass to `means`."""
    cdef Py_ssize_t i, bins = len(radii), count = len(means)
    cdef const double* rows = doubles(shares, count * bins)
    cdef const double* sizes = doubles(radii, bins)
    cdef double* result = doubles(means, count)
    for i in range(count):
        result[i] = weighted_sum(sizes, rows + i * bins, bins)


cdef inline double pace(const Conditions* at) noexcept:
    """Sigma_d Omega / Sigma times the Epstein column of a unit radius. Grains grow at about that rate."""
    return at.dust_density * at.omega * at.stokes_per_size


cdef inline double memory(double growth_times) noexcept:
    """The share of a step by which collisions lag their conditions: a half, unless they settle within it."""
    return 0.5 / sqrt(1.0 + growth_times * growth_times)


@cython.final
cdef class Mixture(Kernel):
    """`shares` has a row for each cell, and a multiple of 8 bins. `laws` is a `MixtureConstants`.

    It keeps the gas's speed and the push on the nodes in the rows of `flow`.
    """

    cdef Surroundings around
    cdef int bins
    cdef double thermal, stirring, eddy, per_column, evens_ratio
    cdef double *shares
    cdef double *radii
    cdef double *gas_speed
    cdef double *push
    cdef double *gas_w
    cdef Conditions *earlier
    cdef double *factors  # a row on the cells for each closure, as in `Means`, and one to work in

    def __init__(self, Surroundings around, shares, radii, flow, laws):
        cdef Py_ssize_t n = around.dust.count
        self.around, self.bins = around, len(radii)
        self.thermal, self.stirring, self.eddy = laws.thermal, laws.stirring, laws.eddy
        self.evens_ratio = laws.evens_ratio
        self.shares, self.radii = self.hold(shares, n * self.bins), self.hold(radii, self.bins)
        self.gas_speed, self.push = self.hold(flow[0], n), self.hold(flow[1], n)
        self.gas_w, self.factors = self.scratch(around.gas.f.count), self.scratch(8 * n)
        self.earlier = <Conditions*>self.scratch(n * sizeof(Conditions) // 8)
        around.arrays.append(self.arrays)  # so that the factors last as long as it does
        around.thickening, around.drift_scale = self.factors, self.factors + 6 * n
        self.per_column = around.law.per_density

    def sample_flow(self):
        """Find the gas's speed, and the push on a grain that orbits with the gas."""
        cdef Nodes f = self.around.dust, gas = self.around.gas.f
        cdef Py_ssize_t i
        for i in range(gas.count):
            self.gas_w[i] = gas.w(i) / gas.metric_radius(gas.r[i])
        self.around.stencil.gather(gas.v_r, self.gas_speed)
        self.around.stencil.gather(self.gas_w, self.push)
        for i in range(f.count):
            self.push[i] = 2.0 * self.push[i] + f.g[i] / f.omega(i)

    cdef inline Conditions between(self, Py_ssize_t inner, Py_ssize_t outer) noexcept:
        """The conditions midway between two nodes, or at one, apart from the dust's density."""
        cdef Surroundings around = self.around
        cdef StoppingRate law = around.law
        cdef const double* flaring = around.flaring_profile.values
        cdef Conditions at
        cdef double gas = sqrt(around.gas_sigma[inner] * around.gas_sigma[outer]), speed2
        at.alpha = 0.5 * (around.alpha[inner] + around.alpha[outer])
        at.sound_speed = 0.5 * (around.sound_speed[inner] + around.sound_speed[outer])
        at.omega = 0.5 * (around.dust.omega(inner) + around.dust.omega(outer))
        at.stokes_per_size, speed2 = 1.0 / (law.per_density * gas), at.sound_speed * at.sound_speed
        at.over_free_path = (law.per_density / law.per_speed) * gas * (at.omega / at.sound_speed)
        at.gas_speed = 0.5 * (self.gas_speed[inner] + self.gas_speed[outer])
        at.push = 0.5 * (self.push[inner] + self.push[outer])
        at.lift = -0.5 * (flaring[inner] + flaring[outer]) * speed2 / at.omega
        at.thermal, at.stirring = self.thermal * speed2, self.stirring * at.alpha * speed2
        at.smallest_eddy, at.dust_density = min(sqrt(self.eddy / (at.alpha * gas)), 1.0), 0.0
        at.fragmentation_speed = 0.5 * (around.fragmentation_speed[inner] + around.fragmentation_speed[outer])
        if law.slowing != NULL:
            at.stokes_per_size *= 0.5 * (law.slowing[inner] + law.slowing[outer])
        return at

    def find_means(self):
        """Find the size that drifts as each cell's mixture does, and the factors of its closures."""
        cdef Py_ssize_t i, n = self.around.dust.count
        cdef Conditions at
        cdef Means means
        for i in range(n - 1):
            at = self.between(i, i + 1)
            means = find_means(&at, self.radii, self.shares + i * self.bins, self.bins)
            self.around.law.sizes[i] = means.drag_radius
            self.factors[i], self.factors[n + i] = means.thickness, means.diffusivity
            self.factors[2 * n + i], self.factors[3 * n + i] = means.lift, means.dispersion2
            self.factors[4 * n + i], self.factors[5 * n + i] = means.log_stokes, means.log_drift
            self.factors[6 * n + i] = means.drift

    def correct_closures(self):
        """Apply those factors to what the surroundings have just found for that one size."""
        cdef Surroundings around = self.around
        cdef Py_ssize_t i, k, n = around.dust.count
        cdef double* closures[3]
        closures[0], closures[1], closures[2] = around.thickness, around.diffusivity, around.lift
        for k in range(3):
            mean_on_nodes(self.factors + k * n, around.work, n)
            for i in range(n):
                closures[k][i] *= around.work[i]
        if around.is_stirred:
            for i in range(n - 1):
                around.dust.sound_speed2[i] *= self.factors[3 * n + i]

    def correct_drift(self, accelerations):
        """Add what makes the fluid drift at the mean speed of its sizes, in the flow last sampled."""
        cdef Surroundings around = self.around
        cdef Py_ssize_t i, n = around.dust.count
        cdef double* sums = doubles(accelerations, n)
        cdef double* log_stokes = self.factors + 7 * n
        cdef double scale
        between_cells(around.dust.r, self.factors + 4 * n, log_stokes, n)
        between_cells(around.dust.r, self.factors + 5 * n, around.work, n)
        for i in range(n):
            scale = exponential(around.work[i]) * (1.0 + exponential(2.0 * log_stokes[i]))
            sums[i] += (scale - 1.0) * (around.dust.omega(i) * self.push[i] + around.lift[i])

    def find_loss(self, Sink sink, double dt, drop):
        """Do as `Sink.find_loss` does, with each bin as a fluid of its own."""
        cdef Py_ssize_t i, cells = self.around.dust.count - 1
        cdef double* result = doubles(drop, cells)
        cdef const double* shares
        cdef Conditions at
        cdef double turns
        for i in range(cells):
            at, shares = self.between(i, i + 1), self.shares + i * self.bins
            turns = sink.efficiency * at.omega * dt
            sink.loss[i] = mean_loss(&at, self.radii, shares, self.bins, turns, False)
            result[i] = mean_loss(&at, self.radii, shares, self.bins, turns, sink.rule != TOOMRE)
            result[i] *= sink.excess[i]

    def share_loss(self, Sink sink, double dt, masses_before):
        """Take what each cell has just lost from its bins, in proportion to those losses."""
        cdef Nodes f = self.around.dust
        cdef const double* before = doubles(masses_before, f.count)
        cdef Py_ssize_t i
        cdef Conditions at
        for i in range(f.count - 1):
            if f.cell_mass[i] < before[i]:
                at = self.between(i, i + 1)
                thin_out(
                    &at, self.radii, self.shares + i * self.bins, self.bins, sink.efficiency * at.omega * dt,
                    1.0 - f.cell_mass[i] / before[i],
                )

    cdef inline Conditions in_cell(self, Py_ssize_t i) noexcept:
        cdef Conditions at = self.between(i, i + 1)
        at.dust_density = self.around.dust.sigma[i]
        return at

    def note_conditions(self):
        """Remember the conditions from which the shares will next be advanced."""
        cdef Py_ssize_t i
        for i in range(self.around.dust.count - 1):
            self.earlier[i] = self.in_cell(i)

    def fill_conditions(self, rows, double dt):
        """Start a row for each owned cell with the conditions for the collisions since `note_conditions`.

        The dust's density is that which gives them their mean pace, since it changes no balance.
        """
        cdef Nodes f = self.around.dust
        cdef Py_ssize_t i, k, width = <int>CONDITION_COLUMNS + self.bins
        cdef double* start = doubles(rows, len(rows) * width)
        cdef double* row
        cdef Conditions* at
        cdef double mean_pace, lag
        for i in range(f.first, f.first + len(rows)):
            row = start + (i - f.first) * width
            at = <Conditions*>row
            at[0] = self.in_cell(i)
            mean_pace = sqrt(pace(at) * pace(self.earlier + i))
            lag = memory(mean_pace * self.per_column * dt)
            for k in range(<Py_ssize_t>(sizeof(Conditions) // 8)):
                row[k] += lag * ((<double*>(self.earlier + i))[k] - row[k])
            at.dust_density *= mean_pace / pace(at)


@cython.final
cdef class Sorting(Kernel):
    """The drift and diffusion of a mixture's sizes through its nodes, with the same bits on any ranks.

    Each rank calls `reduce`, which writes a span for each of its tiles to `spans`, from `first_tile` on. The
    ranks share those, and `expand` writes the owned cells' new shares.
    """

    cdef Mixture mixture
    cdef Nodes f
    cdef Py_ssize_t first_tile, tiles, cells, span_size, eliminated_size
    cdef bint at_edge[2]
    cdef bint has_collided
    cdef double *spans
    cdef double *eliminated  # for each owned cell
    cdef double *eliminated_tiles
    cdef double *ends  # the new shares in the first cell of each tile
    cdef double *work

    def __init__(self, Mixture mixture, spans, Py_ssize_t first_tile, at_edge):
        cdef Nodes f = mixture.around.dust
        self.mixture, self.f, self.first_tile = mixture, f, first_tile
        self.span_size = <int>SPAN_ROWS * mixture.bins
        self.eliminated_size = <int>ELIMINATED_ROWS * mixture.bins
        self.tiles, self.cells = len(spans) // self.span_size, min(f.stop, f.count - 1) - f.first
        self.at_edge[0], self.at_edge[1] = at_edge
        self.spans, self.eliminated = self.hold(spans, 0), self.scratch(self.cells * self.eliminated_size)
        self.eliminated_tiles = self.scratch(self.tiles * self.eliminated_size)
        self.ends, self.work = self.scratch((self.tiles + 1) * mixture.bins), self.scratch(2 * self.span_size)

    cdef Crossing crossing(self, Py_ssize_t node, double dt) noexcept:
        """At an edge, the cell beyond is like the last one."""
        cdef Nodes f = self.f
        cdef Surroundings around = self.mixture.around
        cdef Py_ssize_t k, last = f.count - 2, inner = max(node - 1, 0), outer = min(node, last)
        cdef Crossing at
        at.at, at.ratio_slope = self.mixture.between(node, node), 0.0
        at.stopping_time = 1.0 / around.rate[node]
        at.viscosity = around.diffuses * at.at.alpha * at.at.sound_speed * at.at.sound_speed / at.at.omega
        at.at.dust_density = sqrt(f.sigma[inner] * f.sigma[outer])
        cdef double lag = memory(pace(&at.at) * self.mixture.per_column * dt)
        at.sweep = 2.0 * M_PI * f.metric_radius(f.r[node]) * at.at.dust_density * dt
        at.sweep *= lag if self.has_collided else 1.0 - lag
        at.widths[0], at.widths[1] = f.width(inner), f.width(outer)
        for k in range(3):
            at.gaps[k] = 0.5 * (f.width(max(node + k - 2, 0)) + f.width(min(node + k - 1, last))) if (
                inner < outer
            ) else 1.0
        if inner < outer:
            at.ratio_slope = natural_log(f.sigma[outer] / f.sigma[inner]) / at.gaps[1]
            at.ratio_slope -= self.mixture.evens_ratio * around.log_slope[node]
        at.least_mass = min(f.cell_mass[inner], f.cell_mass[outer])
        return at

    cdef void set_up(self, Py_ssize_t cell, double dt, double* span) noexcept:
        """The span from this cell to the next."""
        cdef Mixture mixture = self.mixture
        cdef Py_ssize_t k, side, last = self.f.count - 2
        cdef const double* shares[4]
        cdef Crossing node
        for k in range(4):
            shares[k] = mixture.shares + min(max(cell + k - 1, 0), last) * mixture.bins
        if cell == last:
            memset(span, 0, 8 * self.span_size)
        else:
            node = self.crossing(cell + 1, dt)
            link_cells(&node, mixture.radii, shares, mixture.bins, span)
        add_cell(self.f.cell_mass[cell], shares[1], mixture.bins, span)
        for side in range(2):
            if cell == side * last and self.at_edge[side] and self.f.is_open[side]:
                node = self.crossing(cell + side, dt)
                open_to_beyond(
                    &node, 2 * side - 1, mixture.radii, shares[1], mixture.bins, self.work + self.span_size,
                    span
                )

    def reduce(self, double dt, bint has_collided):
        """Start the part of a step of `dt` that comes before its collisions, or the part after them."""
        cdef Py_ssize_t i
        cdef double* span
        self.has_collided = has_collided
        for i in range(self.cells):
            span = self.spans + (self.first_tile + i // SORTED_TOGETHER) * self.span_size
            self.set_up(self.f.first + i, dt, self.work if i % SORTED_TOGETHER else span)
            if i % SORTED_TOGETHER:
                extend_span(span, self.work, self.mixture.bins, self.eliminated + i * self.eliminated_size)

    def expand(self):
        cdef int bins = self.mixture.bins
        cdef Py_ssize_t i, tile
        cdef double* result = self.mixture.shares + self.f.first * bins
        cdef double* ends = self.ends
        cdef const double* outer = NULL
        for tile in range(1, self.tiles):
            extend_span(
                self.spans, self.spans + tile * self.span_size, bins,
                self.eliminated_tiles + tile * self.eliminated_size,
            )
        close_spans(self.spans, bins, ends)
        memcpy(ends + self.tiles * bins, ends, 8 * bins)
        for tile in range(self.tiles - 1, max(self.first_tile - 1, 0), -1):
            restore_cell(
                self.eliminated_tiles + tile * self.eliminated_size, ends, ends + (tile + 1) * bins, bins,
                ends + tile * bins,
            )
        for i in range(self.cells - 1, -1, -1):
            tile = self.first_tile + i // SORTED_TOGETHER
            if i == self.cells - 1 or (i + 1) % SORTED_TOGETHER == 0:
                outer = ends + (tile + 1) * bins
            if i % SORTED_TOGETHER:
                restore_cell(
                    self.eliminated + i * self.eliminated_size, ends + tile * bins, outer, bins, self.work
                )
                outer = self.work
            normalise(outer if i % SORTED_TOGETHER else ends + tile * bins, bins, result + i * bins)
