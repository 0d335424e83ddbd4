cdef enum:
    # What a dust node does to the gas, for each unit of its mass: the radial force, the torque, and their
    # derivatives by the gas's u and w. Two more entries fill a vector.
    FORCE, TORQUE, FORCE_BY_U, FORCE_BY_W, TORQUE_BY_U, TORQUE_BY_W
    LOAD = 8

cdef struct Overlapping:
    int dust_node, gas_slot
    double on_inner, on_outer


@cython.final
cdef class Load(Kernel):
    """Hands what acts on the dust's nodes to the gas's, weighted by overlap.

    A dust node's mass lies evenly over each of its two half cells, and loads the gas where it lies. If it all
    acted at the node, dust that drifts through the gas would ripple it. The sums have a slot for each gas
    node, and one before and one after those for dust that lies beyond the gas.
    """

    cdef Nodes gas, dust
    cdef Overlapping *pieces
    cdef Py_ssize_t count

    def __init__(self, Nodes gas, Nodes dust):
        self.gas, self.dust = gas, dust
        self.pieces = <Overlapping*>self.scratch((dust.count + gas.count + 2) * sizeof(Overlapping) // 8)

    cdef void locate(self) noexcept:
        cdef const double* r = self.gas.r
        cdef const double* x = self.dust.r
        cdef Py_ssize_t j, half, cell, slot = 0, nodes = self.gas.count, last = self.dust.count - 1
        cdef Overlapping* piece = self.pieces
        cdef double low, high, end, density, mass, share
        while slot < nodes and r[slot] <= x[0]:
            slot += 1
        for j in range(last + 1):
            piece[0] = Overlapping(j, slot, 0.0, 0.0)
            for half in range(j == 0, 2 - (j == last)):
                cell = j - 1 + half
                density = self.dust.cell_mass[cell] / (x[cell + 1] - x[cell])
                low, high = 0.5 * (x[cell] + x[j]), 0.5 * (x[j] + x[cell + 1])
                mass = 0.5 * self.dust.cell_mass[cell]
                while True:
                    end = high if slot == nodes else min(high, r[slot])
                    share = slot == nodes
                    if 0 < slot < nodes:
                        share = (0.5 * (low + end) - r[slot - 1]) / (r[slot] - r[slot - 1])
                    if not end < high:  # the last part takes what is left, so that rounding loses no mass
                        piece.on_inner += mass - mass * share
                        piece.on_outer += mass * share
                        break
                    piece.on_inner += density * (end - low) * (1.0 - share)
                    piece.on_outer += density * (end - low) * share
                    mass -= density * (end - low)
                    low, slot, piece = end, slot + 1, piece + 1
                    piece[0] = Overlapping(j, slot, 0.0, 0.0)
            piece += 1
        self.count = piece - self.pieces

    cdef inline void spread(self, const double* on_dust, double* sums, int size) noexcept:
        """Add the mass times `on_dust` to the gas's slots. Both have `size` entries for each node."""
        cdef Py_ssize_t p, k
        cdef Overlapping piece
        cdef double values[<int>LOAD]
        cdef double* slots
        for p in range(self.count):
            piece = self.pieces[p]
            slots = sums + size * piece.gas_slot
            for k in range(size):
                values[k] = on_dust[size * piece.dust_node + k]
            for k in range(size):
                slots[k] += piece.on_inner * values[k]
            for k in range(size):
                slots[size + k] += piece.on_outer * values[k]
