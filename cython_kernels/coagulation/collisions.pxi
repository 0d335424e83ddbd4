# Collisions within each cell. The arithmetic is in grains.h and smoluchowski.h.

cdef extern from "coagulation/smoluchowski.h" nogil:
    enum: TRAITS, TABLES, VECTORS

    ctypedef struct Conditions:
        double stokes_per_size, over_free_path, alpha, sound_speed, omega, gas_speed, push, lift
        double thermal, stirring, smallest_eddy, fragmentation_speed, dust_density

    ctypedef struct Pairs:
        int stride, known, first_breaking
        const double *radii
        const double *masses
        double within_bin
        double *grains
        double *sticking
        double *breaking

    ctypedef struct Workspace:
        Pairs pairs
        int bins, near, per_decade, spare_bins
        double tolerance, most_held_back, empty, spill_weight
        const double *tables
        double *vectors
        double *matrix

    int collide(Workspace* work, const Conditions* conditions, double* shares, double dt)

cdef enum:
    MARGIN = 16  # zeros before each row over the bins
    CONDITION_COLUMNS = 16  # a row of a cell starts with its `Conditions`, and room to spare


cdef double* lasting_rows(Kernel owner, Py_ssize_t rows, Py_ssize_t stride) except NULL:
    """Aligned rows of zeros that last a whole run, and so are not cut from the arena."""
    cdef double* start = owner.hold(numpy.zeros((rows + 1) * stride + 8), 0)
    return start + (-<Py_ssize_t>start // 8 & 7) + <int>MARGIN


@cython.final
cdef class Smoluchowski(Kernel):
    """Collisions on one grid of masses. `scheme` is `mpisgi.model.coagulation.smoluchowski`'s `Outcomes`."""

    cdef Workspace work
    cdef readonly long substeps  # tried so far

    def __init__(self, scheme, radii, masses, double tolerance):
        cdef Py_ssize_t bins = scheme.count, stride = row_stride(bins + 3 * <int>MARGIN)
        cdef Pairs* pairs = &self.work.pairs
        merged, eroded, apart = scheme.merged, scheme.eroded, numpy.arange(bins)
        is_far, remnant = merged.whole == 0, scheme.erodes * (1 - scheme.ratio)
        self.work.tables = self.table_of(stride, [
            *(is_far * each for each in (1 - merged.part, *merged[1:])), *merged,
            scheme.erodes, (1 - scheme.erodes) * (apart > 0), scheme.erodes * scheme.ratio,
            *(remnant * each for each in eroded[1:]), numpy.ones(bins),
            scheme.in_bin, scheme.in_lower_half, 1 / scheme.up_to,
        ])
        pairs.radii = self.table_of(stride, [numpy.pad(radii, (0, MARGIN), "edge")])
        pairs.masses = self.table_of(stride, [numpy.pad(masses, (0, MARGIN), "edge")])
        pairs.stride, pairs.within_bin = stride, (radii[0] / radii[1]) ** (1.0 / 6)
        pairs.grains = lasting_rows(self, TRAITS, stride)
        pairs.sticking = lasting_rows(self, bins + 8, stride)
        pairs.breaking = lasting_rows(self, bins + 8, stride)
        self.work.vectors = lasting_rows(self, VECTORS, stride)
        self.work.matrix = lasting_rows(self, bins + 10, stride) + 2 * stride
        self.work.bins, self.work.near, self.work.per_decade = bins, bins - is_far.sum(), scheme.per_decade
        self.work.tolerance, self.work.most_held_back = tolerance, scheme.most_held_back
        self.work.empty, self.work.spare_bins = scheme.empty, scheme.spare_bins
        self.work.spill_weight = scheme.spill_weight

    cdef double* table_of(self, Py_ssize_t stride, list rows) except NULL:
        cdef double* table = lasting_rows(self, len(rows), stride)
        cdef Py_ssize_t k
        for k, row in enumerate(rows):
            memcpy(table + k * stride, doubles(row, 0), 8 * len(row))
        return table

    def advance(self, cells, double dt):
        """Advance each row of `cells`, which has a cell's conditions and then its shares."""
        cdef Py_ssize_t i, width = <int>CONDITION_COLUMNS + self.work.bins
        cdef double* rows = doubles(cells, len(cells) * width) if len(cells) else NULL
        for i in range(len(cells)):
            self.substeps += collide(
                &self.work, <Conditions*>(rows + i * width), rows + i * width + <int>CONDITION_COLUMNS, dt
            )

    def advance_at(self, sticking, breaking, shares, double dt):
        """Advance one cell's shares, with given rates for each pair of bins."""
        cdef Pairs* pairs = &self.work.pairs
        cdef Py_ssize_t i, bins = self.work.bins
        for i in range(bins):
            memcpy(pairs.sticking + i * pairs.stride, doubles(sticking, bins * bins) + i * bins, 8 * bins)
            memcpy(pairs.breaking + i * pairs.stride, doubles(breaking, bins * bins) + i * bins, 8 * bins)
        pairs.first_breaking = 0
        self.substeps += collide(&self.work, NULL, doubles(shares, bins), dt)
