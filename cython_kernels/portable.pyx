"""The kernels, as setup.py compiles them for one instruction set."""

include "kernels.pxi"
