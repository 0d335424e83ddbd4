"""The secular gravitational instability of gas and dust in a thin, axisymmetric disk."""
