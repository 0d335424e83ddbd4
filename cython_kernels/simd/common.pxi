cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport PyObject
from libc.math cimport INFINITY, M_PI, cos, expm1, fabs, ldexp, sinh, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

import numpy

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject* thing)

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


cdef inline Py_ssize_t row_stride(Py_ssize_t count) noexcept:
    """Room for `count` doubles, and for reading a little past them. An odd number of cache lines keeps equal
    arrays from crowding each other out of the cache."""
    return ((count + 23) // 8 | 1) * 8


@cython.final
cdef class Arena:
    """Cuts arrays from large blocks, and takes a block up again once all its arrays are gone.

    The grid changes at nearly every step, and the kernels are then bound anew. With fresh memory each time,
    page faults would cost more than the step.
    """

    cdef list blocks  # the last is the one in use
    cdef Py_ssize_t used, end
    cdef double *start

    def __cinit__(self):
        self.blocks = []

    cdef Py_ssize_t take(self, Py_ssize_t count) except -1:
        """Where `count` zeros start in the block in use."""
        cdef Py_ssize_t size = row_stride(count)
        if self.used + size > self.end:
            self.change_block(max(4 * size, 1 << 15))
        memset(self.start + self.used, 0, 8 * size)
        self.used += size
        return self.used - size

    cdef change_block(self, Py_ssize_t least):
        cdef Py_ssize_t k
        for k in range(len(self.blocks)):
            if Py_REFCNT(PyList_GET_ITEM(self.blocks, k)) == 1:  # only this list has it
                block = self.blocks.pop(k)
                if len(block) >= least:
                    break
                return self.change_block(least)
        else:
            block = numpy.empty(least + least // 4)
        self.blocks.append(block)
        self.start, self.end = doubles(block, 0), len(block)
        self.used = -<Py_ssize_t>self.start // 8 & 7


cdef Arena arena = Arena()


cpdef object aligned_zeros(Py_ssize_t count):
    """Zeros for a step to work on: they start on a cache line, and may be read a little past their end."""
    cdef Py_ssize_t first = arena.take(count)
    return arena.blocks[-1][first:first + count]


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
        cdef Py_ssize_t first = arena.take(count)
        self.arrays.append(arena.blocks[-1])
        return arena.start + first
