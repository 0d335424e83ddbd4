# Gas that crosses a planet's gap does so 1 + X times as fast as it flows elsewhere (see
# mpisgi/solver/physics/planets.py). Nodes that went with it would hold the step to the time of that crossing.
# So a node moves with only the share s = 1 / (1 + X)^2 of the flow u, and the rest passes through it:
#
#     dr/dt = s u          F = (1 - s) u M / Dr          dl/dt = torque - (1 - s) u Dl / Dr
#
# F is the mass that passes from cell to cell, M the node's mass, and D half the difference between its two
# neighbours. In this form mass and angular momentum are both kept exactly, and a deep gap obeys a linear
# equation of diffusion. Only the share s has inertia, or the torque would make sound waves overstable, and
# the radial viscosity is divided by 1 + X, so that it does not hold back the rest. Nothing passes through an
# edge node, so where a gap reaches the edge, 1 + X counts from its value there.
#
# The gas in a gap follows a changing X at once. So an Euler step has the X of its end, or it would lag.

cdef double LEAST_KEPT = 0.1  # of a cell's mass in a step; a step that leaves less is taken again


@cython.final
cdef class GasWithThroughflow(SteppedGas):
    """The gas of a disk with planets or dead zones. Its step also changes the cells' masses."""

    cdef double *carried  # s
    cdef double *passing  # F for each unit of y
    cdef double *l_slope  # Dl / Dr
    cdef double *start_mass
    cdef double *start_node_mass
    cdef double *gains[3]  # of each cell's mass, in each Euler step
    # On cells: what the base class lacks of d ln Sigma/dt and of dT/dt, for each unit of either node's y.
    cdef double *by_inner
    cdef double *by_outer
    cdef double *torque_by_inner
    cdef double *torque_by_outer
    # The l that F carries through a cell, for each unit of either node's dw / r^2.
    cdef double *carried_by_inner
    cdef double *carried_by_outer
    cdef double *torque_rate  # dT/dt by the change of X
    cdef double lead  # the time by which `cell_torque` is ahead of the state

    def __init__(self, Nodes f, Tridiagonal system, enters, Viscosity viscosity, bint damps_ripples):
        SteppedGas.__init__(self, f, system, enters, viscosity, damps_ripples)
        cdef Py_ssize_t k, n = f.count
        self.carried = f.carried = f.scratch(n)
        self.passing, self.l_slope, self.node_speed = self.scratch(n), self.scratch(n), self.scratch(n)
        self.start_mass, self.start_node_mass = self.scratch(n), self.scratch(n)
        self.by_inner, self.by_outer = self.scratch(n), self.scratch(n)
        self.torque_by_inner, self.torque_by_outer = self.scratch(n), self.scratch(n)
        self.carried_by_inner, self.carried_by_outer = self.scratch(n), self.scratch(n)
        self.torque_rate = self.scratch(n)
        for k in range(3):
            self.gains[k] = self.scratch(n)

    cdef void prepare(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef const double* extra = self.viscosity.extra
        cdef double* s = self.carried
        cdef double span, flux, edge = 1.0 + self.viscosity.edge_extra
        SteppedGas.prepare(self)
        s[0] = s[last] = 1.0
        for i in range(1, last):
            span = f.r[i + 1] - f.r[i - 1]
            s[i] = edge / max(1.0 + 0.5 * (extra[i - 1] + extra[i]), edge)
            s[i] *= s[i]
            self.passing[i] = 2.0 * (1.0 - s[i]) * f.node_mass[i] / (f.r[i] * span)
            self.l_slope[i] = (
                f.root_gm / (sqrt(f.r[i + 1]) + sqrt(f.r[i - 1])) + (f.w(i + 1) - f.w(i - 1)) / span
            )
        for i in range(f.count):
            self.node_speed[i] = s[i] * f.v_r[i]
        for i in range(last):
            self.friction[i] *= edge / max(1.0 + extra[i], edge)
            self.by_inner[i] = self.passing[i] / f.cell_mass[i] - (1.0 - s[i]) * self.squeeze[i]
            self.by_outer[i] = (1.0 - s[i + 1]) * self.squeeze[i] - self.passing[i + 1] / f.cell_mass[i]
            self.torque_rate[i] = self.viscosity.extra_rate[i] * self.viscosity.keplerian_torque(i)
            flux = 0.5 * (
                self.passing[i] * f.r[i] * f.v_r[i] + self.passing[i + 1] * f.r[i + 1] * f.v_r[i + 1]
            )
            self.carried_by_inner[i] = 0.5 * flux * (f.r[i] * f.r[i])
            self.carried_by_outer[i] = 0.5 * flux * (f.r[i + 1] * f.r[i + 1])
        self.lead = 0.0

    cdef void bring_torque_to(self, double h) noexcept:
        cdef Py_ssize_t i
        cdef const double* s = self.carried
        cdef double climb, further = h - self.lead
        self.lead = h
        for i in range(self.f.count - 1):
            self.cell_torque[i] += further * self.torque_rate[i]
            # A cell that climbs the wall of a gap or a dead zone meets another torque there.
            climb = self.viscosity.log_slope[i] / (self.f.r[i] + self.f.r[i + 1])
            self.torque_by_inner[i] = self.cell_torque[i] * (self.by_inner[i] + climb * s[i])
            self.torque_by_outer[i] = self.cell_torque[i] * (self.by_outer[i] + climb * s[i + 1])

    cdef void set_up(self, double h) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i, n = self.system.stride, last = f.count - 1
        cdef double* rows = self.system.rows
        cdef double* inner = self.work
        cdef double* outer = self.change_of_u
        cdef double through, inertia, push
        self.bring_torque_to(h)
        SteppedGas.set_up(self, h)
        for i in range(last):
            push = f.sound_speed2[i] * f.sigma[i]
            inner[i], outer[i] = push * self.by_inner[i], push * self.by_outer[i]
        self.add_difference(0, h, inner, outer)
        self.add_difference(2, -h, self.torque_by_inner, self.torque_by_outer)
        self.add_difference(3, 1.0, self.carried_by_inner, self.carried_by_outer)
        for i in range(1, last):
            through = (1.0 - self.carried[i]) * f.node_mass[i] / f.r[i]
            inertia = through / (2.0 * M_PI * h)
            rows[i] -= inertia / f.r[i]
            rows[12 * n + i] -= inertia * f.v_r[i]
            rows[2 * n + i] += through * (self.l_slope[i] - 0.5 * f.omega(i) * f.r[i])
            # The mass that a node gains shares the push of the pressure.
            push = h * f.pressure_force[i] / (4.0 * M_PI * f.r[i])
            rows[i] -= push * (self.passing[i + 1] - self.passing[i - 1])
            rows[4 * n + i] += push * self.passing[i + 1]
            rows[8 * n + i - 1] -= push * self.passing[i - 1]

    cdef void add_difference(self, int entry, double scale, const double* inner,
                             const double* outer) noexcept:
        """Add the difference between each node's two cells of  `scale` (`inner` y_i + `outer` y_(i+1))."""
        cdef Py_ssize_t i, n = self.system.stride
        cdef double* rows = self.system.rows + entry * n
        for i in range(1, self.f.count - 1):
            rows[i] += scale * ((inner[i] + outer[i]) - (inner[i - 1] + outer[i - 1]))
            rows[4 * n + i] -= scale * outer[i]
            rows[8 * n + i - 1] += scale * inner[i - 1]

    cdef void take_solution(self, Change change, double h) noexcept:
        cdef Py_ssize_t i
        SteppedGas.take_solution(self, change, h)
        for i in range(self.f.count):
            change.shift[i] *= self.carried[i]

    cdef void add_up_torques(self, int stage, double h) noexcept:
        """Here dl is the angular momentum that a node has gained, over the mass with which it started."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef const double* y = self.system.x
        cdef const double* spin_up = y + self.system.stride
        cdef double* dl = self.changes[stage].dl
        cdef double* gain = self.gains[stage]
        cdef double* passed = self.work
        cdef double gained
        SteppedGas.add_up_torques(self, stage, h)
        for i in range(last):
            passed[i] = h * h * (self.torque_by_inner[i] * y[i] + self.torque_by_outer[i] * y[i + 1])
            passed[i] -= h * (
                self.carried_by_inner[i] * spin_up[i] + self.carried_by_outer[i] * spin_up[i + 1]
            )
            gain[i] = h * (self.passing[i] * y[i] - self.passing[i + 1] * y[i + 1])
        self.through_edges[stage][0] -= passed[0]
        self.through_edges[stage][1] += passed[last - 1]
        for i in range(1, last):
            dl[i] += (passed[i] - passed[i - 1]) / f.node_mass[i] - (
                h * (1.0 - self.carried[i]) * self.l_slope[i] * y[i] / f.r[i]
            )
        for i in range(f.count):
            gained = 0.5 * (gain[i] + (gain[i - 1] if i else 0.0))
            dl[i] = (
                f.node_mass[i] * dl[i] + (f.excess_l[i] - self.start_l[i]) * gained
            ) / self.start_node_mass[i]

    def begin(self):
        SteppedGas.begin(self)
        memcpy(self.start_mass, self.f.cell_mass, 8 * self.f.count)
        memcpy(self.start_node_mass, self.f.node_mass, 8 * self.f.count)

    def go_back(self):
        SteppedGas.go_back(self)
        memcpy(self.f.cell_mass, self.start_mass, 8 * self.f.count)
        self.f.weigh_nodes()

    def go_to_middle(self):
        return SteppedGas.go_to_middle(self) | self.add_masses(self.gains[<int>FIRST_HALF])

    def go_to_end(self):
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef double change, halves
        crossed = SteppedGas.go_to_end(self)
        for i in range(f.count - 1):
            halves = self.gains[<int>FIRST_HALF][i] + self.gains[<int>SECOND_HALF][i]
            self.work[i] = 2.0 * halves - self.gains[<int>WHOLE][i]
            self.mass_errors[i] = (self.gains[<int>WHOLE][i] - halves) / f.cell_mass[i]
        crossed |= self.add_masses(self.work)
        for i in range(f.count):
            change = f.excess_l[i] - self.start_l[i]
            self.surplus[i] = change - (change - self.surplus[i]) * (self.start_node_mass[i] / f.node_mass[i])
        return crossed

    cdef bint add_masses(self, const double* gain) noexcept:
        """Return whether an owned cell has lost too much."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        cdef bint is_emptied = False
        for i in range(f.count - 1):
            f.cell_mass[i] = self.start_mass[i] + gain[i]
        for i in range(f.first, min(f.stop, f.count - 1)):
            if not f.cell_mass[i] > LEAST_KEPT * self.start_mass[i]:
                is_emptied, self.squares[i] = True, INFINITY
        f.weigh_nodes()
        return is_emptied
