cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, M_PI, cos, expm1, fabs, sin, sinh, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

import numpy

cdef extern from "loops.h" nogil:
    uint64_t bits_of(double x)
    double from_bits(uint64_t bits)
    double inverse_cube_root(double s)
    void interpolate(const double* values, Py_ssize_t value_count, const int64_t* cell, const double* share,
                     double* out, Py_ssize_t count)
    void sum_by_cell(const double* values, const int64_t* cell, const double* share, double* pairs,
                     Py_ssize_t count)
    int widest_lanes()


def lanes_available():
    """The number of doubles in the widest vector that this machine can run."""
    return widest_lanes()


def aligned_zeros(Py_ssize_t count):
    """Zeros that start on a cache line, so that no vector straddles two."""
    block = numpy.zeros(count + 8)
    cdef Py_ssize_t skip = (-<Py_ssize_t>doubles(block, 0) // 8) & 7
    return block[skip:skip + count]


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
