# One dust fluid's Euler step of length h. With s = 1 / h + 1 / t_s, B = Omega r / 2, and the gas's u and
# w_gas as they are at the end of the step, a node's V, v and dw follow from
#
#     s v  = v_start / h + a + spin dw + a_P(V) + u / t_s
#     s dw = torque - B V - (w - w_gas - h w_gas' (V - u)) / t_s
#     V    = v + v_D + dv_D(V) + h v_D' (V - u)
#
# a is all radial acceleration at the start but drag, and spin its derivative by w. a_P and dv_D are the
# changes of the pressure force and of the diffusive speed v_D as the cells are squeezed. The primes are the
# slopes in radius of what the gas imposes, where they pull a node back as a trap does. Without v and dw, that
# leaves a tridiagonal system for y = r V.


@cython.final
cdef class SteppedDust(AidedDust):
    """`evens_ratio` says whether diffusion acts on the dust-to-gas ratio, and not on the density."""

    cdef Load load
    cdef bint evens_ratio
    cdef double freedom[2]  # the share of its own speed that an edge node has
    cdef double own_sources[2]  # what the right-hand side of an edge node would be, were it free
    cdef const double *torque
    # Found for each state, on nodes.
    cdef double *gas_w
    cdef double *carried  # the share of u with which the gas's pattern moves (see throughflow.pxi)
    cdef double *w_slope
    cdef double *diffusive_speed
    cdef double *diffusive_slope
    # Found for each Euler step.
    cdef double *weight
    cdef double *yielding  # the factor of `smoothing` in the links
    cdef double *by_u  # the derivatives of the right-hand side by the gas's u and w
    cdef double *by_w
    cdef double *change_of_u
    cdef double *change_of_w
    cdef double *loads

    def __init__(self, Surroundings around, Tridiagonal system, enters, bint feels_drag,
                 bint evens_ratio, double share, double pull, double outlet, recent_speed):
        AidedDust.__init__(self, around, system, enters, feels_drag, share, pull, outlet, recent_speed)
        cdef Py_ssize_t n = self.f.count
        self.load, self.evens_ratio = Load(around.gas.f, around.dust), evens_ratio
        self.torque = self.scratch(n) if self.f.torque == NULL else self.f.torque
        self.gas_w, self.w_slope, self.carried = self.scratch(n), self.scratch(n), self.hold(numpy.ones(n), n)
        self.diffusive_speed, self.diffusive_slope = self.scratch(n), self.scratch(n)
        self.weight, self.yielding = self.scratch(n), self.scratch(n)
        self.by_u, self.by_w, self.loads = self.scratch(n), self.scratch(n), self.scratch(<int>LOAD * n)
        self.change_of_u, self.change_of_w = self.scratch(n), self.scratch(n)

    cdef void prepare(self, const double* gas_w, bint loads_gas, double cushion_time) noexcept:
        """Find all that follows from the state alone."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef const double* diffusivity = self.around.diffusivity
        cdef double r, over_area, follows = self.evens_ratio
        self.sample_gas(gas_w)
        if loads_gas:
            self.load.locate()
        for i in range(last):
            r, over_area = f.metric_radius(f.r[i]), 2.0 * M_PI * f.sigma[i] / f.cell_mass[i]
            self.squeeze[i] = f.sigma[i] * over_area
            self.shock[i] = self.squeeze[i] * shock_viscosity(f, i)
            self.work[i] = fabs(f.g[i + 1] - f.g[i]) * (r * over_area)
        for i in range(f.count):
            self.acceleration[i] = f.acceleration(i)
            self.mobility[i] = 2.0 * M_PI * f.metric_radius(f.r[i]) / f.node_mass[i]
            self.diffusive_slope[i] *= follows * diffusivity[i]
        for i in range(1, last):
            self.tide[i] = max(self.work[i - 1], self.work[i])
            self.diffusive_speed[i] = diffusivity[i] * (
                self.mobility[i] * (f.sigma[i - 1] - f.sigma[i]) + follows * self.around.log_slope[i]
            )
        self.diffusive_speed[0] = self.edge_diffusion(0)
        self.diffusive_speed[last] = self.edge_diffusion(1)
        self.add_aids(loads_gas, cushion_time)

    cdef double edge_diffusion(self, int side) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t edge = side * (f.count - 1)
        cdef double slope = f.density_slopes[side] - self.evens_ratio * self.around.gas.f.density_slopes[side]
        return -self.around.diffusivity[edge] * slope / f.r[edge] if f.is_open[side] else 0.0

    cdef void sample_gas(self, const double* w) noexcept:
        cdef Nodes f = self.f, gas = self.around.gas.f
        cdef PointStencil stencil = self.around.stencil
        cdef const double* log_slope = self.around.gas.log_slope
        cdef Py_ssize_t i, k, end
        cdef double over_width, share
        for i in range(f.count):
            k, share = stencil.cell[i], stencil.share[i]
            over_width = 1.0 / (gas.r[k + 1] - gas.r[k])
            self.gas_u[i] = gas.v_r[k] + share * (gas.v_r[k + 1] - gas.v_r[k])
            self.gas_w[i] = w[k] + share * (w[k + 1] - w[k])
            # The drift goes as w / r, so that much of the slope does not change it.
            self.w_slope[i] = min((w[k + 1] - w[k]) * over_width - f.curved * self.gas_w[i] / f.r[i], 0.0)
            self.diffusive_slope[i] = min((log_slope[k + 1] - log_slope[k]) * over_width, 0.0)
        if gas.carried != NULL:
            stencil.gather(gas.carried, self.carried)
        # Beyond the gas, its headwind goes on as it is.
        for k in range(2):
            i, end = k * (f.count - 1), k * (gas.count - 1)
            while gas.is_open[k] and 0 <= i < f.count and (1 - 2 * k) * (f.r[i] - gas.r[end]) < 0.0:
                self.gas_w[i] = w[end] * (f.r[i] / gas.r[end])
                self.w_slope[i] = self.diffusive_slope[i] = 0.0
                i += 1 - 2 * k

    cdef inline double spin(self, Py_ssize_t i) noexcept:
        return self.f.coriolis[i] + 2.0 * self.f.curvature[i] * self.f.w(i)

    cdef inline double turning(self, Py_ssize_t i) noexcept:
        """B: the slope of l_Kepler."""
        return 0.5 * self.f.omega(i) * self.f.metric_radius(self.f.r[i])

    cdef void set_up(self, double h) noexcept:
        """Set up the system, with the gas as it is."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef double* diagonal = self.system.row(0)
        cdef double* outward = self.system.row(1)
        cdef double* inward = self.system.row(2)
        cdef double* source = self.system.row(3)
        cdef double over_h = 1.0 / h, rate, s, spin, trap, pull, stiffness, settling, carried
        for i in range(f.count):
            rate, carried = self.rate[i], self.carried[i]
            s = over_h + rate
            self.over_s[i] = 1.0 / s
            spin = self.spin(i) * self.over_s[i]
            trap, pull = rate * h * self.w_slope[i], s * h * self.diffusive_slope[i]
            stiffness = (s - pull) + spin * (self.turning(i) - trap)
            self.by_u[i], self.by_w[i] = (rate - pull * carried) - spin * trap * carried, spin * rate
            diagonal[i] = stiffness / f.metric_radius(f.r[i])
            source[i] = (
                (f.v_r[i] * over_h + self.acceleration[i]) + s * self.diffusive_speed[i]
                + self.by_u[i] * self.gas_u[i] + spin * (self.torque[i] - rate * (f.w(i) - self.gas_w[i]))
            )
        for i in range(f.count):
            # Gravity is explicit. Where it is stiff, the step is stable only if what opposes it counts
            # double.
            settling = min(h * self.tide[i] * self.over_s[i], 1.0)
            self.weight[i] = h + h * settling * settling
            self.yielding[i] = self.mobility[i] * diagonal[i] * f.metric_radius(f.r[i])
        for i in range(last):
            outward[i] = (
                self.pressure_link(i, i) + self.diffusion_link(i, i, over_h)
            ) + self.yielding[i] * self.smoothing[i]
        for i in range(last):
            inward[i] = (
                self.pressure_link(i + 1, i) + self.diffusion_link(i + 1, i, over_h)
            ) + self.yielding[i + 1] * self.smoothing[i]
        self.set_up_edge(0, 0, 0, outward)
        self.set_up_edge(1, last, last - 1, inward)
        self.keep_pace_at_outlet(diagonal, outward)

    cdef inline double pressure_link(self, Py_ssize_t node, Py_ssize_t cell) noexcept:
        return self.mobility[node] * (self.weight[node] * self.stiffness[cell] + self.shock[cell])

    cdef inline double diffusion_link(self, Py_ssize_t node, Py_ssize_t cell, double over_h) noexcept:
        return self.mobility[node] * (over_h + self.rate[node]) * (
            self.weight[node] * self.around.diffusivity[node] * self.squeeze[cell] + self.cushion[cell]
        )

    cdef void set_up_edge(self, int side, Py_ssize_t edge, Py_ssize_t cell, double* links) noexcept:
        """An open edge's node moves by the forces of the disk beyond it, and not by those of its own cell."""
        cdef double* source = self.system.row(3)
        cdef const double* r = self.f.r
        cdef double link = self.yielding[edge] * self.end_smoothing[side], own = self.system.row(0)[edge]
        # Drained dust is also tied to the star, where y = 0. Or it would take the y of the dust far outside,
        # and rush inward.
        cdef double tie = link * (r[1] * r[1] / (r[0] * r[0]) - 1.0) if self.f.curved and side == 0 else 0.0
        self.freedom[side] = 0.0 if self.is_held(side, source[edge]) else own / (own + tie)
        self.own_sources[side] = source[edge]
        links[cell], source[edge] = self.freedom[side] * link, self.freedom[side] * source[edge]

    cdef void follow_gas(self, const double* change_of_u, const double* change_of_w) noexcept:
        """Change the right-hand side for the gas's step."""
        cdef Py_ssize_t i, side
        cdef double* source = self.system.row(3)
        for side in range(2):
            source[side * (self.f.count - 1)] = self.own_sources[side]
        self.around.stencil.gather(change_of_u, self.change_of_u)
        self.around.stencil.gather(change_of_w, self.change_of_w)
        for i in range(self.f.count):
            source[i] += self.by_u[i] * self.change_of_u[i] + self.by_w[i] * self.change_of_w[i]
        for side in range(2):
            self.own_sources[side] = source[side * (self.f.count - 1)]
            source[side * (self.f.count - 1)] *= self.freedom[side]

    cdef void take_solution(self, Change change, double h, bint gas_has_moved) noexcept:
        """Find the rest of the step from y. It leaves the radial drag on the gas in `work`."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, side, last = f.count - 1
        cdef const double* y = self.system.x
        cdef const double* diagonal = self.system.row(0)
        cdef const double* source = self.system.row(3)
        cdef double* push = self.work
        cdef double* unsmoothed = change.dl  # y as the node's own forces would have it
        cdef double before, after, speed, u, over_r, over_h = 1.0 / h, moved = gas_has_moved
        for i in range(1, last):
            before, after = y[i - 1] - y[i], y[i + 1] - y[i]
            push[i] = self.pressure_link(i, i - 1) * before + self.pressure_link(i, i) * after
            unsmoothed[i] = (
                self.diffusion_link(i, i - 1, over_h) * before + self.diffusion_link(i, i, over_h) * after
            )
        push[0] = push[last] = unsmoothed[0] = unsmoothed[last] = 0.0
        for side in range(2):
            # A node that marks where the dust ends keeps the velocity of free dust, which splits then
            # inherit.
            if f.is_open[side]:
                unsmoothed[side * last] = (1.0 - self.freedom[side]) * self.own_sources[side]
        for i in range(f.count):
            over_r = 1.0 / f.metric_radius(f.r[i])
            change.shift[i] = h * y[i] * over_r
            unsmoothed[i] = (source[i] + push[i] + unsmoothed[i]) * over_r / diagonal[i]
        for i in range(f.count):
            speed, u = unsmoothed[i], self.carried[i] * (self.gas_u[i] + moved * self.change_of_u[i])
            change.dw[i] = self.over_s[i] * (
                self.torque[i] - self.turning(i) * speed - self.rate[i] * (
                    (f.w(i) - self.gas_w[i]) - moved * self.change_of_w[i] - h * self.w_slope[i] * (speed - u)
                )
            )
        for i in range(f.count):
            u = self.gas_u[i] + moved * self.change_of_u[i]
            speed = self.over_s[i] * (
                (f.v_r[i] - u) * over_h + self.acceleration[i] + self.spin(i) * change.dw[i] + push[i]
            )
            change.v_r[i], push[i] = u + speed, self.rate[i] * speed
        for i in range(f.count):
            change.dl[i] = change.dw[i] + self.turning(i) * (h * change.dl[i])
        for side in range(2):
            if not f.is_open[side]:
                change.v_r[side * last] = push[side * last] = 0.0

    cdef void load_gas(self, Change change, double h, double* sums) noexcept:
        """Add the drag on the gas, and how each node by itself would answer a change of the gas's u and w.

        The torque and the answers are taken from the dust's change of momentum, since the slip of small
        grains has too few digits.
        """
        cdef Nodes f = self.f
        cdef Py_ssize_t i, side
        cdef double over_h = 1.0 / h
        for i in range(f.count):
            self.find_load(i, change, h, over_h, 1.0)
        for side in range(2):
            if not f.is_open[side]:
                self.find_load(side * (f.count - 1), change, h, over_h, 0.0)
        self.load.spread(self.loads, sums, LOAD)

    cdef inline void find_load(
        self, Py_ssize_t i, Change change, double h, double over_h, double free
    ) noexcept:
        cdef double* load = self.loads + <int>LOAD * i
        cdef double over_stiffness = free / (self.system.rows[i] * self.f.metric_radius(self.f.r[i]))
        cdef double speed_by_u = self.by_u[i] * over_stiffness, speed_by_w = self.by_w[i] * over_stiffness
        cdef double turning = self.turning(i), spin = self.spin(i)
        cdef double rate = self.rate[i], over_s = self.over_s[i]
        cdef double trap = rate * h * self.w_slope[i], pull = h * self.diffusive_slope[i]
        cdef double slip_by_u = speed_by_u - self.carried[i]
        cdef double dw_by_u = over_s * (trap * slip_by_u - turning * speed_by_u)
        cdef double dw_by_w = over_s * (rate + (trap - turning) * speed_by_w)
        load[<int>FORCE], load[<int>TORQUE] = self.work[i], self.torque[i] - change.dl[i] * over_h
        load[<int>FORCE_BY_U] = free * (spin * dw_by_u - over_h * (speed_by_u - pull * slip_by_u))
        load[<int>FORCE_BY_W] = free * (spin * dw_by_w - over_h * (speed_by_w - pull * speed_by_w))
        load[<int>TORQUE_BY_U] = -(dw_by_u * over_h + turning * speed_by_u)
        load[<int>TORQUE_BY_W] = -(dw_by_w * over_h + turning * speed_by_w)
        load[6] = load[7] = 0.0

    cdef void hand_over_torque(self, Change change, double h, double* sums) noexcept:
        """Add the angular momentum that drag has taken from the dust."""
        cdef Py_ssize_t i
        for i in range(self.f.count):
            self.work[i] = h * self.torque[i] - change.dl[i]
        self.load.spread(self.work, sums, 1)

    cdef void hand_over_surplus(self, double* sums) noexcept:
        """Take back the l that no torque gave. The dust and the gas around it share that by their masses."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef const double* gas = self.around.gas_sigma
        cdef double* share = self.work
        mean_on_nodes(f.sigma, share, f.count)
        for i in range(last + 1):
            share[i] = -self.surplus[i] * gas[i] / (gas[i] + share[i] * self.all_over_own)
            f.excess_l[i] -= self.surplus[i] + share[i]
        self.load.spread(share, sums, 1)
