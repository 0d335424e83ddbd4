# What keeps the dust's long steps sound: the smoothing of its speed V where it has drained, beside a ring and
# at the outlet; the pressure and viscosity of boulders; and the weights of its errors. dust.pxi has the step.

# Dust with less than this share of its mass in an e-fold of radius is drained. It has nothing to keep its
# cells from crossing, so its V is smoothed, over a tenth of the radius at this share and farther below it.
cdef double DRAINED_SHARE = 1e-6
cdef double DRAINED_SMOOTHING = 0.1
# The last of the dust that falls into a thin ring would cross it, or else hold the step to the time of its
# fall. So in the ring's skirts V is also smoothed, just enough to bear that dust's weight. It then closes on
# the ring over a few steps, as a cushion that holds a few steps' worth of mass.
cdef double CUSHION_STEPS = 1.0
cdef double RING_REACH = 0.125  # of H, in which Sigma_d^4 falls by an e-fold; so a ring's skirts reach H / 2
# Where the dust settles more than this many times in a step, or leaves the grid within this many steps, its
# error counts for only this share. So does that of boulders, whose rings are far too thin to be seen.
cdef double SETTLINGS = 3.0, LAST_STEPS = 5.0, PASSING_SHARE = 0.2
# Boulders have next to no pressure, and their rings would collapse without end. They are held at this sigma,
# in initial cells.
cdef double NARROWEST = 1e-4
cdef double BOULDER_STOKES = 5.0
# A ripple of dense dust that passes the inner edge would shake the edge of the gas, which would make the next
# ripple. So V is smoothed over H there, and over less and less within this many H of it.
cdef double SPONGE_WIDTH = 3.0
cdef double DENSE_RATIO = 0.01  # of dust to gas, above which the two can ripple each other
# Dense dust drifts the faster the thinner it is. If it outran its neighbours beyond the gas's inner edge,
# it would unload that edge, and run away. So above this ratio it keeps pace with them there.
cdef double JAMMED_RATIO = 0.1


cdef class AidedDust(Stepped):
    """`share` is this fluid's part of the dust at the start. `pull` is 2 pi G if a ring is to be held at
    the least width that remeshing resolves, and else 0. `outlet` is an open inner edge's radius, or -inf.
    """

    cdef Surroundings around
    cdef double all_over_own, pull, outlet
    cdef double end_smoothing[2]  # without the sponge
    cdef const double *rate  # 1 / t_s
    cdef double *recent_speed  # V
    # Found for each step: what the densest dust nearby has of Sigma_d^4, and of V.
    cdef double *ring_density
    cdef double *ring_speed
    cdef double *prominence  # of each cell: its Sigma_d over that dust's, up to 1
    # Found for each state, on nodes
    cdef double *gas_u
    cdef double *acceleration
    cdef double *mobility  # 2 pi r / m
    cdef double *tide
    # and on cells.
    cdef double *squeeze  # -d Sigma/dt for each unit of the difference of y = r V
    cdef double *stiffness  # of the pressure
    cdef double *shock
    cdef double *cushion
    cdef double *smoothing
    cdef double *over_s  # 1 / (1 / h + 1 / t_s), for the last Euler step

    def __init__(self, Surroundings around, Tridiagonal system, enters, bint feels_drag, double share,
                 double pull, double outlet, recent_speed):
        Stepped.__init__(self, around.dust, system, enters)
        cdef Py_ssize_t n = self.f.count
        self.around, self.prominence = around, around.prominence
        self.all_over_own, self.pull, self.outlet = 1.0 / share, pull / share, outlet
        self.rate = around.rate if feels_drag else self.scratch(n)
        self.recent_speed = self.hold(recent_speed, n)
        self.ring_density, self.ring_speed = self.scratch(n), self.scratch(n)
        self.gas_u, self.acceleration = self.scratch(n), self.scratch(n)
        self.mobility, self.tide, self.over_s = self.scratch(n), self.scratch(n), self.scratch(n)
        self.squeeze, self.stiffness, self.shock = self.scratch(n), self.scratch(n), self.scratch(n)
        self.cushion, self.smoothing = self.scratch(n), self.scratch(n)

    cdef void add_aids(self, bint loads_gas, double cushion_time) noexcept:
        self.smooth_drained()
        if loads_gas and self.outlet > 0.0:
            self.add_sponge(cushion_time)
        self.add_core()
        if self.pull:
            self.add_phase_mixing()
        self.add_cushion(cushion_time)

    cdef void smooth_drained(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef double r, over_area, least, drained = DRAINED_SHARE * self.mass_scale / (2.0 * M_PI)
        for i in range(last):
            r, over_area = f.metric_radius(f.r[i]), 2.0 * M_PI * f.sigma[i] / f.cell_mass[i]
            least = drained / (drained + r * r * f.sigma[i])
            self.smoothing[i] = (DRAINED_SMOOTHING * DRAINED_SMOOTHING * drained) * least * over_area
        self.end_smoothing[0], self.end_smoothing[1] = self.smoothing[0], self.smoothing[last - 1]

    cdef void add_sponge(self, double time) noexcept:
        """Smooth V at the outlet, and over the path of a step in dense dust that is not in a ring.

        A step samples the gas at only two points of that path, and shorter ripples would resonate with it.
        """
        cdef Py_ssize_t i
        cdef double height, length, path, dust
        for i in range(self.f.count - 1):
            height = self.around.sound_speed[i] / self.f.omega(i)
            length = min(max(height - (self.f.r[i] - self.outlet) * (1.0 / SPONGE_WIDTH), 0.0), height)
            path = time * (self.recent_speed[i] - self.gas_u[i])
            path *= min(self.f.width(i) / self.f.initial_width(i), 1.0)
            dust = self.f.sigma[i] * self.all_over_own
            path *= dust / (dust + DENSE_RATIO * self.around.gas_sigma[i])
            self.smoothing[i] += (length * length + path * path * (1.0 / 12)) * self.squeeze[i]

    cdef void keep_pace_at_outlet(self, const double* diagonal, double* outward) noexcept:
        cdef Py_ssize_t i, inside = 0
        while self.outlet > 0.0 and inside < self.f.count - 2 and self.f.r[inside] < self.around.gas.f.r[0]:
            inside += 1
        cdef double ratio = self.f.sigma[inside] * self.all_over_own / self.around.gas_sigma[inside]
        for i in range(inside):
            outward[i] += diagonal[i] * (ratio / JAMMED_RATIO) * (ratio / JAMMED_RATIO)

    cdef void add_core(self) noexcept:
        """Add the pressure  2 pi G Sigma_d^2 sigma^2 / (H_d + sigma)  that holds the narrowest rings."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef const double* thickness = self.around.thickness
        cdef double* pressure = self.work
        cdef double width, speed2, pull = self.pull
        for i in range(last):
            width = NARROWEST * f.initial_width(i)
            speed2 = pull * width * width * f.sigma[i] / (thickness[i] + width) if pull else 0.0
            pressure[i] = speed2 * f.sigma[i]
            self.stiffness[i] = (f.sound_speed2[i] + 2.0 * speed2) * self.squeeze[i]
        for i in range(1, last):
            self.acceleration[i] += self.mobility[i] * (pressure[i - 1] - pressure[i])

    cdef void add_phase_mixing(self) noexcept:
        """Add the radial viscosity  Omega H_d^2  to boulders, whose epicycles the gas hardly damps.

        Real ones fall out of phase and pass through each other. A fluid's ring would pulsate for ever.
        """
        cdef Py_ssize_t i
        cdef const double* thickness = self.around.thickness
        cdef double omega, damping
        for i in range(self.f.count - 1):
            omega = self.f.omega(i)
            damping = BOULDER_STOKES * self.rate[i] / omega
            self.shock[i] += self.squeeze[i] * omega * thickness[i] * thickness[i] / (1.0 + damping * damping)

    cdef void add_cushion(self, double time) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef double* motion = self.work  # the square of the length to smooth over
        cdef double skirt, reach = CUSHION_STEPS * time
        for i in range(f.count):
            motion[i] = (reach * reach) * fabs(
                (self.recent_speed[i] - self.ring_speed[i]) * (f.v_r[i] - self.ring_speed[i])
            )
        for i in range(f.count - 1):
            skirt = 1.0 - self.prominence[i]
            self.cushion[i] = self.squeeze[i] * max(motion[i], motion[i + 1]) * (skirt * skirt)

    def set_up_ring_density(self):
        """Set up a mean of Sigma_d^4 over part of H. It is about that of the densest dust nearby."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef double* diagonal = self.system.row(0)
        cdef double* link = self.system.row(1)
        cdef double* source = self.system.row(3)
        cdef double length
        for i in range(last):
            length = min(self.around.sound_speed[i] / f.omega(i), f.metric_radius(f.r[i])) * RING_REACH
            diagonal[i] = f.r[i + 1] - f.r[i]
            source[i] = diagonal[i] * (f.sigma[i] * f.sigma[i]) * (f.sigma[i] * f.sigma[i])
            self.work[i] = length * length
        for i in range(last - 1):
            link[i] = 2.0 * self.work[i] / (f.r[i + 2] - f.r[i])
        diagonal[last], source[last], link[last - 1] = 1.0, 0.0, 0.0
        memcpy(self.system.row(2), link, 8 * last)

    def set_up_ring_speed(self):
        """Take that mean, and set up the same of Sigma_d^4 V."""
        cdef Py_ssize_t i, last = self.f.count - 1
        cdef double* source = self.system.row(3)
        memcpy(self.ring_density, self.system.x, 8 * last)
        for i in range(last):
            self.prominence[i] = min(self.f.sigma[i] / sqrt(sqrt(self.ring_density[i])), 1.0)
            source[i] *= 0.5 * (self.recent_speed[i] + self.recent_speed[i + 1])

    def take_ring_speed(self):
        cdef Py_ssize_t i
        for i in range(self.f.count - 1):
            self.work[i] = self.system.x[i] / self.ring_density[i]
        mean_on_nodes(self.work, self.ring_speed, self.f.count)

    def weigh_errors(self, double dt):
        """Let errors count less in the skirts of a ring, and wherever they do not add up from step to step.

        Dust that settles many times in a step only lags its present balance by a little. Dust that will
        leave the grid within a few steps takes its errors along.
        """
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef const double* diffusivity = self.around.diffusivity
        cdef double settlings, slope, leaving, boulder
        memcpy(self.counting, self.prominence, 8 * f.count)
        for i in range(1, f.count - 2):
            slope = 0.25 * (self.mobility[i] + self.mobility[i + 1]) * (f.sigma[i + 1] - f.sigma[i - 1])
            settlings = (dt / SETTLINGS) * max(
                self.tide[i] * self.over_s[i],
                slope * slope * (diffusivity[i] + f.sound_speed2[i] * self.over_s[i])
            )
            boulder = f.omega(i) / (BOULDER_STOKES * self.rate[i]) if self.pull else 0.0
            leaving = LAST_STEPS * dt * self.recent_speed[i] / (fabs(f.r[i] - self.outlet) + 1e-100)
            self.counting[i] *= PASSING_SHARE + (1.0 - PASSING_SHARE) / (
                1.0 + settlings * settlings + leaving * leaving + boulder * boulder
            )

    def note_speed(self, double dt):
        """Bring `recent_speed` halfway to that of this step. The whole way, the cushion would flutter."""
        cdef Py_ssize_t i
        for i in range(self.f.count):
            self.recent_speed[i] = 0.5 * (
                self.recent_speed[i] + (self.f.displacement[i] - self.start_displacement[i]) / dt
            )
