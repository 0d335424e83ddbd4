@cython.final
cdef class StoppingRate(Kernel):
    """One over the stopping time, which mpisgi/model/stopping_time.py states:

        1 / t_s = min(Omega (`per_density` Sigma / size + `constant`), `per_speed` c_s / size^2)

    Epstein drag has `per_density` and a fixed Stokes number `constant`. The second term is Stokes drag.
    `sizes` gives the size in each dust cell where grains grow. Without it the size is 1, and the factors hold
    the grain radius. `sound_speed` is a Table or a number.
    """

    cdef double per_density, constant, per_speed, uniform_speed
    cdef Table sound_speed
    cdef double *sizes
    # Factors of t_s and of c_s on the dust's nodes; NULL if there are none.
    cdef double *slowing
    cdef double *warming

    def __init__(self, double per_density, double constant, double per_speed=INFINITY, sound_speed=1.0,
                 sizes=None):
        self.per_density, self.constant, self.per_speed = per_density, constant, per_speed
        if isinstance(sound_speed, Table):
            self.sound_speed = sound_speed
        else:
            self.uniform_speed = sound_speed
        self.sizes = NULL if sizes is None else self.hold(sizes, 0)

    def scale(self, slowing, warming):
        """Multiply t_s and c_s by these arrays from now on."""
        self.slowing, self.warming = self.hold(slowing, 0), self.hold(warming, 0)

    cdef inline double cell_slowing(self, Py_ssize_t cell) noexcept:
        return 0.5 * (self.slowing[cell] + self.slowing[cell + 1])

    cdef inline double speed_at(self, double r) noexcept:
        return self.uniform_speed if self.sound_speed is None else self.sound_speed.at(r)

    cdef inline double at(self, double omega, double sigma, double speed, double size) noexcept:
        return min(
            omega * (self.per_density * sigma / size + self.constant), self.per_speed * speed / (size * size)
        )

    cdef inline double in_cell(self, Py_ssize_t cell, double r, double omega, double sigma) noexcept:
        cdef double size = 1.0 if self.sizes == NULL else self.sizes[cell]
        if self.slowing == NULL:
            return self.at(omega, sigma, self.speed_at(r), size)
        return self.at(omega, sigma, self.speed_at(r) * self.warming[cell], size) / self.cell_slowing(cell)

    cdef void on_nodes(self, Nodes dust, const double* gas_sigma, double* rate) noexcept:
        """The rate at each dust node, whose size is the mean of its two cells'."""
        cdef Py_ssize_t i
        if self.sizes != NULL:
            mean_on_nodes(self.sizes, rate, dust.count)
        if self.slowing != NULL:
            for i in range(dust.count):
                rate[i] = self.at(
                    dust.omega(i), gas_sigma[i], self.speed_at(dust.r[i]) * self.warming[i],
                    1.0 if self.sizes == NULL else rate[i],
                ) / self.slowing[i]
        elif self.sizes != NULL:
            for i in range(dust.count):
                rate[i] = self.at(dust.omega(i), gas_sigma[i], self.speed_at(dust.r[i]), rate[i])
        elif self.sound_speed is None:
            for i in range(dust.count):
                rate[i] = self.at(dust.omega(i), gas_sigma[i], self.uniform_speed, 1.0)
        else:
            for i in range(dust.count):
                rate[i] = self.at(dust.omega(i), gas_sigma[i], self.sound_speed.at(dust.r[i]), 1.0)
