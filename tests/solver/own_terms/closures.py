import numpy as np

import mpisgi


class Unchanged(mpisgi.Term):
    acts_on = "both"

    def temperature(self, cells, time, value):
        return value

    alpha = dust_alpha = fragmentation_speed = stopping_time = temperature


class Stirred(mpisgi.Term):
    """Every closure, each from the local state and the time, and one from a neighbouring cell's."""

    acts_on = "both"

    def temperature(self, cells, time, value):
        return (
            value
            * (1 + 0.3 * (time > 40) * (cells.r < 98))
            * (1 + 0.1 * np.tanh(cells.dust_sigma / cells.sigma))
        )

    def alpha(self, cells, time, value):
        return value * (1 + 0.5 * np.tanh(cells.temperature / 20))

    def dust_alpha(self, cells, time, value):
        return value * (1 + 0.1 * np.tanh(np.gradient(np.log(cells.sigma)) ** 2))

    def fragmentation_speed(self, cells, time, value):
        return value * (1 + 0.2 * np.tanh(cells["grain_radius"] * 1e13))

    def stopping_time(self, cells, time, value):
        return value / (1 + cells.sigma * cells.gas_scale_height / (cells.gas_sigma * cells.scale_height))
