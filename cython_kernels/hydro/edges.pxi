@cython.final
cdef class OpenEdge(Kernel):
    """Steers one edge node under the explicit step, and adds the angular momentum of that to `account[0]`.

    `flow` is an `EdgeFlow`; mpisgi/solver/boundary/edge_flow.py states the rule. `is_supplied` says whether
    more cells may come in.
    """

    cdef Nodes f
    cdef Py_ssize_t edge, neighbour, cell, inward
    cdef double radius, width
    cdef double speed, speed_slope, diffusive_speed, w_slope, gas_w_slope, relaxation
    cdef bint holds_w, follows, is_capped, is_supplied
    cdef double *account

    def __init__(self, Nodes f, flow, bint is_supplied, account):
        self.f, self.inward, self.is_supplied = f, flow.inward, is_supplied
        self.edge = 0 if self.inward > 0 else f.count - 1
        self.neighbour = self.edge + self.inward
        self.cell = min(self.edge, self.neighbour)
        self.radius, self.width = flow.radius, flow.width
        self.speed, self.speed_slope = flow.speed, flow.speed_slope
        self.diffusive_speed = flow.diffusive_speed
        self.w_slope, self.gas_w_slope, self.relaxation = flow.w_slope, flow.gas_w_slope, flow.relaxation
        self.holds_w, self.follows, self.is_capped = flow.holds_w, flow.follows, flow.is_capped
        self.account = self.hold(account, 1)
        if self.holds_w:
            f.edge_accounts[self.inward < 0] = f.hold(account, 1)

    cdef inline double depth(self, Py_ssize_t node) noexcept:
        """How far a node lies inside the edge."""
        return self.inward * (self.f.r[node] - self.radius)

    cdef inline double contrast(self, Py_ssize_t cell) noexcept:
        return self.f.sigma[cell] / self.f.sigma0[cell]

    def steer(self, double dt):
        """Set the edge node's speed and, if it holds w, its l, for a step of about `dt`."""
        cdef Nodes f = self.f
        cdef Py_ssize_t edge = self.edge, neighbour = self.neighbour
        cdef double gap = f.r[edge] - f.r[neighbour], before = f.excess_l[edge]
        if self.holds_w:
            f.excess_l[edge] += f.w(neighbour) + self.w_slope * gap - f.w(edge)
            self.account[0] += f.node_mass[edge] * (f.excess_l[edge] - before)
        # These speeds count into the grid.
        cdef double steady = self.inward * (self.speed + self.speed_slope * (f.r[edge] - self.radius))
        cdef double speed = steady, excess = self.contrast(self.cell) - self.contrast(self.cell + self.inward)
        if self.follows:
            speed = self.inward * (f.v_r[neighbour] + self.speed_slope * gap + self.diffusive_speed)
        # Feedback that moved the edge much of a cell in one step would overshoot.
        speed -= min(self.relaxation, 0.3 * self.width / dt) * excess
        if self.is_capped:
            speed = min(speed, max(steady, 0.0))
        if self.depth(neighbour) <= 0.0:  # the cell has left, and must not linger
            speed = min(speed, steady) if steady < 0.0 else speed
        if not self.is_supplied:
            speed = min(speed, max(-0.5 * self.depth(edge) / dt, 0.0))
        f.v_r[edge] = 0.0 if f.is_drained(self.cell) else self.inward * speed

    def continue_gas(self, Nodes gas):
        """Give dust that lies beyond the gas's last node the drift that it would have over more gas.

        Drag gives it that node's w, so the Coriolis force of the w that it lacks is added to its pressure's.
        """
        cdef Nodes f = self.f
        cdef Py_ssize_t i = self.edge
        cdef double end = gas.r[0 if self.inward > 0 else gas.count - 1]
        while 0 <= i < f.count and self.inward * (f.r[i] - end) < 0.0:
            f.pressure_force[i] += f.coriolis[i] * self.gas_w_slope * (f.r[i] - end)
            i += self.inward
