"""The run loop: output schedule, stop conditions, progress and sweeps."""
