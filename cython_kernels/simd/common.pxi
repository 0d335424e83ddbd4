cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, M_PI, cos, expm1, fabs, ldexp, sinh, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

import numpy

cdef extern from "simd/loops.h" nogil:
    uint64_t bits_of(double x)
    double from_bits(uint64_t bits)
    double inverse_cube_root(double s)
    double decay(double z)
    double exponential(double x)
    double natural_log(double x)
    void half_turn(double x, double* sine, double* cosine)
    int widest_lanes()


def lanes_available():
    """The number of doubles in the widest vector that this machine can run."""
    return widest_lanes()


cdef Py_ssize_t HUGE_PAGE = 1 << 18  # in doubles
cdef object unused_block = numpy.zeros(0)


def aligned_zeros(Py_ssize_t count):
    """Zeros for a step to work on: they start on a cache line, and may be read a little past their end.

    They are cut from blocks large enough that NumPy asks for huge pages, on which a step's many arrays
    neither crowd each other out of the cache nor overflow the address translations.
    """
    global unused_block
    cdef Py_ssize_t size = ((count + 23) // 8 | 1) * 8  # an odd number of lines staggers equal arrays
    if len(unused_block) < size:
        block = numpy.zeros(max(4 * size, HUGE_PAGE) + HUGE_PAGE)
        unused_block = block[-<Py_ssize_t>doubles(block, 0) // 8 & (HUGE_PAGE - 1):]
    result, unused_block = unused_block[:count], unused_block[size:]
    return result


cdef double* doubles(object array, Py_ssize_t count) except NULL:
    """The start of a contiguous array of at least `count` doubles, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef bint fits = view.format[0] == c'd' and view.len >= 8 * count
    cdef double* start = <double*>view.buf
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"a kernel needs an array of at least {count} doubles")
    return start


cdef class Kernel:
    """Keeps alive the arrays that a kernel points into."""

    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    cdef double* hold(self, object array, Py_ssize_t count) except NULL:
        self.arrays.append(array)
        return doubles(array, count)

    cdef double* scratch(self, Py_ssize_t count) except NULL:
        return self.hold(aligned_zeros(max(count, 1)), count)
