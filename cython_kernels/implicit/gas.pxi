# The gas's Euler step of length h, and the order in which the fluids take theirs. With the node's mass M,
#
#     M (u - u_start) / h = M (a + spin dw) - 2 pi r [difference of dP] + drag
#     M dw / h            = M (torque - B u) + [difference of T + dT] + drag's torque
#
# T is the viscous torque of hydro/viscosity.pxi. dP and dT are the changes of a cell's pressure and torque by
# its squeezing and shearing. That is a tridiagonal system of 2 x 2 blocks for y = r u and dw / r^2.

# Gas that the dust pushes across the grid is left with ripples of a few cells in w, by the edges and by
# splits. Without viscosity they would last, and show in the dust. So the ripples alone get a viscosity of
# this many cells times the speed, where the true one is under a third of that.
cdef double RIPPLE_VISCOSITY = 30.0


cdef class SteppedGas(Stepped):
    """`viscosity` may be None. `torque_slopes` are d ln T/d ln r beyond each open edge.

    It `damps_ripples` on a grid whose cells come and go.
    """

    cdef Viscosity viscosity
    cdef bint damps_ripples
    cdef double torque_slopes[2]
    cdef double through_edges[3][2]  # the angular momentum that has come in, in each Euler step
    cdef const double *torque
    cdef double *node_speed
    cdef double *start_g
    cdef double *acceleration
    cdef double *squeeze  # -d ln Sigma/dt for each unit of the difference of y
    cdef double *friction  # the radial viscosity's part of the links
    cdef double *cell_torque
    cdef double *shear  # dT for each unit of the difference of dw / r^2
    cdef double *change_of_u
    cdef double *loads
    cdef double *received

    def __init__(self, Nodes f, Tridiagonal system, enters, Viscosity viscosity, bint damps_ripples):
        Stepped.__init__(self, f, system, enters)
        cdef Py_ssize_t n = f.count
        self.viscosity, self.torque = viscosity, self.scratch(n) if f.torque == NULL else f.torque
        self.damps_ripples, self.cell_torque, self.node_speed = damps_ripples, self.scratch(n), f.v_r
        self.start_g, self.acceleration, self.change_of_u = self.scratch(n), self.scratch(n), self.scratch(n)
        self.squeeze, self.friction, self.shear = self.scratch(n), self.scratch(n), self.scratch(n)
        self.loads, self.received = self.scratch(<int>LOAD * (n + 2)), self.scratch(n + 2)

    def set_torque_slopes(self, double inner, double outer):
        self.torque_slopes[0], self.torque_slopes[1] = inner, outer

    cdef void prepare(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef double r
        for i in range(f.count):
            self.acceleration[i] = f.acceleration(i)
        for i in range(last):
            self.squeeze[i] = 2.0 * M_PI * f.sigma[i] / f.cell_mass[i]
            self.friction[i] = f.sigma[i] * self.squeeze[i] * shock_viscosity(f, i)
        if self.viscosity is None:
            memset(self.shear, 0, 8 * last)
            memset(self.cell_torque, 0, 8 * last)
            return
        self.viscosity.prepare()
        self.viscosity.find_torque()
        for i in range(last):
            r = f.metric_radius(0.5 * (f.r[i] + f.r[i + 1]))
            self.shear[i] = self.viscosity.coefficient[i] * (r * r)
            self.cell_torque[i] = self.viscosity.cell_torque[i]
            self.friction[i] += (4.0 / 3.0) * self.viscosity.coefficient[i] / (2.0 * M_PI * r * r)

    cdef void damp_ripples(self, const double* w) noexcept:
        """Add a torque on the shear of w that departs from the neighbouring cells'."""
        cdef Nodes f = self.f
        cdef Py_ssize_t i, last = f.count - 1
        cdef double* slope = self.work
        cdef const double* speed = self.node_speed
        cdef double r, width, extra, share
        for i in range(last):
            slope[i] = (w[i + 1] - w[i]) / (f.r[i + 1] - f.r[i])
        for i in range(1, last - 1):
            r, width = 0.5 * (f.r[i] + f.r[i + 1]), f.r[i + 1] - f.r[i]
            extra = RIPPLE_VISCOSITY * M_PI * (r * r * r) * f.sigma[i] * fabs(speed[i] + speed[i + 1])
            extra = max(extra - 3.0 * self.shear[i], 0.0)
            share = (f.r[i + 1] - f.r[i - 1]) / ((f.r[i + 2] + f.r[i + 1]) - (f.r[i] + f.r[i - 1]))
            self.shear[i] += extra
            self.cell_torque[i] += 0.5 * extra * width / (r * r) * (
                (slope[i] - slope[i - 1]) - share * (slope[i + 1] - slope[i - 1])
            )

    cdef void set_up(self, double h) noexcept:
        """Set up the system from the dust's `loads`. The radial equation is divided by 2 pi r."""
        cdef Nodes f = self.f
        cdef Tridiagonal system = self.system
        cdef Py_ssize_t i, k, n = system.stride, last = f.count - 1
        cdef double* rows = system.rows
        cdef const double* load
        cdef double r, over_r, mass, spin, scale, over_h = 1.0 / h
        for i in range(f.count):
            load, mass = self.loads + <int>LOAD * (i + 1), f.node_mass[i]
            r = f.metric_radius(f.r[i])
            over_r = 1.0 / r
            scale, spin = over_r * (0.5 / M_PI), f.coriolis[i] + 2.0 * f.curvature[i] * f.w(i)
            rows[i] = scale * over_r * (mass * over_h - load[<int>FORCE_BY_U])
            rows[n + i] = -scale * (r * r) * (mass * spin + load[<int>FORCE_BY_W])
            rows[2 * n + i] = 0.5 * mass * f.omega(i) - over_r * load[<int>TORQUE_BY_U]
            rows[3 * n + i] = (r * r) * (mass * over_h - load[<int>TORQUE_BY_W])
            # The gas balances its gravity at once, so it must not lag behind it.
            rows[12 * n + i] = scale * (
                mass * (f.v_r[i] * over_h + self.acceleration[i] + h * f.g_rate[i])
                + (load[<int>FORCE] - load[<int>FORCE_BY_U] * f.v_r[i])
            )
            rows[13 * n + i] = mass * self.torque[i] + (load[<int>TORQUE] - load[<int>TORQUE_BY_U] * f.v_r[i])
        for i in range(1, last):
            rows[13 * n + i] += self.cell_torque[i] - self.cell_torque[i - 1]
        for i in range(last):
            rows[4 * n + i] = h * f.sound_speed2[i] * f.sigma[i] * self.squeeze[i] + self.friction[i]
            rows[6 * n + i] = -h * self.cell_torque[i] * self.squeeze[i]
        memcpy(rows + 7 * n, self.shear, 8 * last)
        for k in range(4):
            memcpy(rows + (8 + k) * n, rows + (4 + k) * n, 8 * last)
        self.set_up_edge(0, 0, rows + 4 * n)
        self.set_up_edge(1, last, rows + 8 * n + last - 1)

    cdef void set_up_edge(self, int side, Py_ssize_t edge, double* link) noexcept:
        """An edge node moves by the forces of the disk beyond it, so its equations stand alone."""
        cdef Nodes f = self.f
        cdef Py_ssize_t k, n = self.system.stride
        cdef double* own = self.system.rows + edge
        cdef double radial = own[12 * n], angular = own[13 * n], y, spin_up
        if f.is_open[side] and self.viscosity is not None:
            angular -= 1.5 * f.node_mass[edge] * f.omega(edge) * self.torque_slopes[side] * (
                self.viscosity.at_edge(edge)
            )
        cdef double determinant = own[0] * own[3 * n] - own[n] * own[2 * n]
        y = (own[3 * n] * radial - own[n] * angular) / determinant
        spin_up = (own[0] * angular - own[2 * n] * radial) / determinant
        if self.is_held(side, y):
            y, spin_up = 0.0, radial / own[n] if f.is_open[side] else angular / own[3 * n]
        for k in range(4):
            own[k * n], link[k * n] = k == 0 or k == 3, 0.0
        own[12 * n], own[13 * n] = y, spin_up

    cdef void take_solution(self, Change change, double h) noexcept:
        cdef Nodes f = self.f
        cdef const double* y = self.system.x
        cdef const double* spin_up = y + self.system.stride
        cdef Py_ssize_t i
        cdef double r
        for i in range(f.count):
            r = f.metric_radius(f.r[i])
            change.v_r[i] = y[i] / r
            change.shift[i], change.dw[i] = h * change.v_r[i], spin_up[i] * (r * r)
            self.change_of_u[i] = change.v_r[i] - f.v_r[i]

    cdef void add_up_torques(self, int stage, double h) noexcept:
        """Find dl from what each node has been given, so that no angular momentum is lost."""
        cdef Nodes f = self.f
        cdef Change change = self.changes[stage]
        cdef const double* y = self.system.x
        cdef const double* spin_up = y + self.system.stride
        cdef double* passed = self.work
        cdef Py_ssize_t i, side, edge, last = f.count - 1
        cdef double own, given
        for i in range(last):
            passed[i] = h * (
                self.cell_torque[i] * (1.0 - h * self.squeeze[i] * (y[i + 1] - y[i]))
                + self.shear[i] * (spin_up[i + 1] - spin_up[i])
            )
        for i in range(1, last):
            change.dl[i] = (
                h * self.torque[i] + (self.received[i + 1] + (passed[i] - passed[i - 1])) / f.node_mass[i]
            )
        for side in range(2):
            edge = side * last
            given = self.received[edge + 1] + self.received[side * (last + 2)]
            own = given / f.node_mass[edge]
            if f.is_open[side]:
                own = change.dw[edge] + 0.5 * f.omega(edge) * y[edge] * h
            change.dl[edge] = own
            self.through_edges[stage][side] = (2 * side - 1) * passed[edge - side]
            if f.is_open[side]:
                self.through_edges[stage][side] += f.node_mass[edge] * own - given

    cdef void set_up_remainder(self, Tridiagonal system, double* accounts) noexcept:
        """Set up the spreading of the l that the gas is still owed, with the dust's surplus in `received`.

        Most of it is what one sweep between the fluids leaves, a pattern of a few cells that adds up to
        nothing. Under dense dust, it would grow if it were handed to the nodes as it is. So it is spread over
        H.
        """
        cdef Nodes f = self.f
        cdef Py_ssize_t i, side, edge, last = f.count - 1
        cdef double* diagonal = system.row(0)
        cdef double* link = system.row(1)
        cdef double* owed = system.row(3)
        cdef double turn
        for i in range(f.count):
            diagonal[i], owed[i] = f.node_mass[i], self.received[i + 1] - f.node_mass[i] * self.surplus[i]
        for i in range(last):
            turn = f.omega(i) * (f.r[i + 1] - f.r[i])
            link[i] = f.cell_mass[i] * min(f.sound_speed2[i] / (turn * turn) + 4.0, 1e12)
        for side in range(2):
            edge = side * last
            owed[edge] += self.received[side * (last + 2)]
            accounts[side] += 2.0 * (
                self.through_edges[<int>FIRST_HALF][side] + self.through_edges[<int>SECOND_HALF][side]
            ) - self.through_edges[<int>WHOLE][side]
            if f.is_open[side]:
                accounts[side] -= owed[edge]
                owed[edge] = link[edge - side] = 0.0
        memcpy(system.row(2), link, 8 * last)


@cython.final
cdef class EulerStep(Kernel):
    """Couples the fluids. The caller solves the systems between these methods. Frozen gas has no `gas`."""

    cdef GasOnNodes on_nodes
    cdef Nodes f
    cdef SteppedGas gas
    cdef tuple dusts
    cdef double *w
    cdef double *centred_w

    def __init__(self, Nodes f, GasOnNodes on_nodes, SteppedGas gas, dusts):
        self.f, self.on_nodes, self.gas, self.dusts = f, on_nodes, gas, tuple(dusts)
        self.w, self.centred_w = self.scratch(f.count), self.scratch(f.count)

    def prepare(self, double cushion_time, bint is_start):
        """Find all that follows from the state: that at the start of a step, or that at its middle."""
        cdef SteppedDust dust
        cdef Py_ssize_t i
        if self.gas is not None:
            self.gas.prepare()
            if is_start:
                memcpy(self.gas.start_g, self.f.g, 8 * self.f.count)
        if self.dusts:
            for i in range(self.f.count):
                self.w[i] = self.f.w(i)
            self.on_nodes.centre(self.w, self.centred_w)
            if self.gas is not None and self.gas.damps_ripples:
                self.gas.damp_ripples(self.centred_w)
        for dust in self.dusts:
            dust.prepare(self.centred_w, self.gas is not None, cushion_time)

    def set_up_dust(self, double h):
        cdef SteppedDust dust
        for dust in self.dusts:
            dust.set_up(h)

    def set_up_gas(self, int stage, double h):
        """Once the dust is solved with the gas held."""
        cdef SteppedDust dust
        memset(self.gas.loads, 0, 8 * <int>LOAD * (self.f.count + 2))
        for dust in self.dusts:
            dust.take_solution(dust.changes[stage], h, False)
            dust.load_gas(dust.changes[stage], h, self.gas.loads)
        self.gas.set_up(h)

    def correct_dust(self, int stage, double h):
        """Once the gas is solved."""
        cdef SteppedDust dust
        self.gas.take_solution(self.gas.changes[stage], h)
        for dust in self.dusts:
            dust.follow_gas(self.gas.change_of_u, self.gas.changes[stage].dw)

    def finish(self, int stage, double h):
        """Once the dust is solved for the last time."""
        cdef SteppedDust dust
        for dust in self.dusts:
            dust.take_solution(dust.changes[stage], h, self.gas is not None)
        if self.gas is not None:
            memset(self.gas.received, 0, 8 * (self.f.count + 2))
            for dust in self.dusts:
                dust.hand_over_torque(dust.changes[stage], h, self.gas.received)
            self.gas.add_up_torques(stage, h)

    def accept(self, double dt, Tridiagonal remainder, accounts):
        """Set up the system for the `remainder` of l, and add what came in at each edge to `accounts`."""
        cdef SteppedDust dust
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        memset(self.gas.received, 0, 8 * (f.count + 2))
        for dust in self.dusts:
            dust.hand_over_surplus(self.gas.received)
        self.gas.set_up_remainder(remainder, doubles(accounts, 2))
        for i in range(f.count):
            f.g_rate[i] = (f.g[i] - self.gas.start_g[i]) * (2.0 / dt)


include "throughflow.pxi"
