"""The failures that mpisgi expects. Each message names the cause and what to do."""


class MpisgiError(Exception):
    """An expected failure, which all the ranks of a run raise together."""

    exit_status = 1


class InputError(MpisgiError):
    """A configuration, file or option that cannot be used. Nothing has been changed."""

    exit_status = 2


class SimulationError(MpisgiError):
    """The solution broke down: a NaN, crossed cells or a vanishing time step."""
