@cython.final
cdef class Regions(Kernel):
    """One fluid as App. C sees it: each node owns the mass between the medians of its two cells.

    cuts     r_0     R_0     r_1     R_1     r_2
              |-------:-------|-------:-------|
    owner         0       1       1       2

    Across its region a node's v_r, and its w / sqrt(r), are straight lines through the region's centroid.
    """

    cdef Nodes f
    cdef double *cuts
    cdef double *centroid
    cdef double *v_slope
    cdef double *spin
    cdef double *spin_slope
    cdef double *momentum
    cdef double *angular_momentum

    def __init__(self, Nodes f):
        cdef Py_ssize_t n = f.count
        self.f, self.cuts, self.centroid = f, self.scratch(2 * n), self.scratch(n)
        self.v_slope, self.spin, self.spin_slope = self.scratch(n), self.scratch(n), self.scratch(n)
        self.momentum, self.angular_momentum = self.scratch(n), self.scratch(n)

    cdef inline double centroid_of(self, double inner, double outer) noexcept:
        cdef double middle = 0.5 * (inner + outer), width = outer - inner
        return middle + self.f.curved * width * width / (12.0 * self.f.metric_radius(middle))

    cdef void fit(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i, j, last = f.count - 1
        cdef double moment, span
        for i in range(last):
            self.cuts[2 * i] = f.r[i]
            if f.curved:
                self.cuts[2 * i + 1] = sqrt(0.5 * (f.r[i] * f.r[i] + f.r[i + 1] * f.r[i + 1]))
            else:
                self.cuts[2 * i + 1] = 0.5 * (f.r[i] + f.r[i + 1])
        self.cuts[2 * last] = f.r[last]
        for i in range(f.count):
            moment = 0.0
            if i > 0:
                moment += f.cell_mass[i - 1] * (self.centroid_of(self.cuts[2 * i - 1], f.r[i]) - f.r[i])
            if i < last:
                moment += f.cell_mass[i] * (self.centroid_of(f.r[i], self.cuts[2 * i + 1]) - f.r[i])
            self.centroid[i] = f.r[i] + 0.5 * moment / f.node_mass[i]
            self.spin[i] = f.w(i) / sqrt(f.metric_radius(self.centroid[i]))
            j = min(max(i, 1), last - 1)
            span = f.r[j + 1] - f.r[j - 1]
            self.v_slope[i] = (f.v_r[j + 1] - f.v_r[j - 1]) / span
            self.spin_slope[i] = (
                f.w(j + 1) / sqrt(f.metric_radius(f.r[j + 1]))
                - f.w(j - 1) / sqrt(f.metric_radius(f.r[j - 1]))
            ) / span
            self.momentum[i] = self.angular_momentum[i] = 0.0

    cdef inline double v_at(self, Py_ssize_t node, double r) noexcept:
        return self.f.v_r[node] + self.v_slope[node] * (r - self.centroid[node])

    cdef inline double spin_at(self, Py_ssize_t node, double r) noexcept:
        return self.spin[node] + self.spin_slope[node] * (r - self.centroid[node])

    cdef void apply(self) noexcept:
        cdef Nodes f = self.f
        cdef Py_ssize_t i
        for i in range(1, f.count - 1):
            f.v_r[i] += self.momentum[i] / f.node_mass[i]
        for i in range(f.count):
            f.excess_l[i] += self.angular_momentum[i] / f.node_mass[i]


@cython.final
cdef class Overlap:
    """The paper's drag (section 2.3): the exact solution in each region where two half cells overlap.

    A region with masses m_g and m_d passes (U - V) m_g m_d / (m_g + m_d) [1 - exp(-(1 + m_d / m_g) dt / t_s)]
    from gas to dust.
    """

    cdef Regions gas, dust
    cdef StoppingRate law

    def __init__(self, Nodes gas, Nodes dust, StoppingRate law):
        self.gas, self.dust = Regions(gas), Regions(dust)
        self.law = law

    def exchange(self, double duration):
        cdef Regions gas = self.gas, dust = self.dust
        cdef Py_ssize_t i = 0, j = 0
        cdef double inner, outer
        gas.fit()
        dust.fit()
        while i < 2 * gas.f.count - 2 and j < 2 * dust.f.count - 2:
            inner, outer = max(gas.cuts[i], dust.cuts[j]), min(gas.cuts[i + 1], dust.cuts[j + 1])
            if outer > inner:
                self.exchange_in(i, j, inner, outer, duration)
            if gas.cuts[i + 1] < dust.cuts[j + 1]:
                i += 1
            else:
                j += 1
        gas.apply()
        dust.apply()

    cdef inline void exchange_in(self, Py_ssize_t i, Py_ssize_t j, double inner, double outer,
                                 double duration) noexcept:
        cdef Regions gas = self.gas, dust = self.dust
        cdef Py_ssize_t gas_node = (i + 1) >> 1, dust_node = (j + 1) >> 1
        cdef double r = gas.centroid_of(inner, outer)
        cdef double metric_radius = gas.f.metric_radius(r), root = sqrt(metric_radius)
        cdef double sigma = gas.f.sigma[i >> 1], sigma_dust = dust.f.sigma[j >> 1]
        cdef double loading = 1.0 + sigma_dust / sigma
        cdef double omega = gas.f.root_gm / (metric_radius * root)
        cdef double rate = self.law.in_cell(j >> 1, metric_radius, omega, sigma)
        cdef double area = 2.0 * M_PI * gas.f.metric_radius(0.5 * (inner + outer)) * (outer - inner)
        cdef double mass = -area * sigma_dust / loading * expm1(-loading * rate * duration)
        cdef double momentum = mass * (gas.v_at(gas_node, r) - dust.v_at(dust_node, r))
        cdef double angular_momentum = mass * root * (gas.spin_at(gas_node, r) - dust.spin_at(dust_node, r))
        gas.momentum[gas_node] -= momentum
        dust.momentum[dust_node] += momentum
        gas.angular_momentum[gas_node] -= angular_momentum
        dust.angular_momentum[dust_node] += angular_momentum
