def fastest_rate(Nodes f):
    """The largest signal speed over width among the owned cells; infinite if a cell is crossed or NaN.

    The speed is the paper's c + sqrt(|width g|) (section 3.1), or the speed at which the cell closes if
    that is greater, as it can be in cold dust. A drained cell carries no signal.
    """
    cdef Py_ssize_t i
    cdef double width, signal, closing
    cdef uint64_t worst = 0
    for i in range(f.first, min(f.stop, f.count - 1)):
        width = f.width(i)
        signal = sqrt(f.sound_speed2[i]) + sqrt(fabs(width * f.g[i + 1]))
        signal = 0.0 if f.is_drained(i) else signal
        closing = f.v_r[i] - f.v_r[i + 1]
        worst = max(worst, bits_of((closing if closing > signal else signal) / width))
    return from_bits(min(worst, bits_of(INFINITY)))


def peak_contrast(Nodes f):
    """The largest Sigma / Sigma_0 among the owned cells."""
    cdef Py_ssize_t i
    cdef uint64_t peak = 0
    for i in range(f.first, min(f.stop, f.count - 1)):
        peak = max(peak, bits_of(f.sigma[i] / f.sigma0[i]))
    return from_bits(peak)
