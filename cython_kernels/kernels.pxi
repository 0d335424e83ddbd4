# Kernels know nothing of MPI, files or configuration. Each is bound once to its arrays, and treats the ends
# of those arrays as the edges of the disk: on a rank's window, what that spoils is a ghost.

include "common.pxi"
include "nodes.pxi"
include "table.pxi"
include "cells.pxi"
include "limits.pxi"
include "stencil.pxi"
include "balanced.pxi"
include "overlap.pxi"
include "softening.pxi"
include "pull.pxi"
include "tree.pxi"
include "zones.pxi"
include "edges.pxi"
include "stages.pxi"
include "diffusion.pxi"
include "viscosity.pxi"
