import numpy as np

import mpisgi


class Blow(mpisgi.Term):
    """From its `start` on, it drives the dust together so hard that it would cross in a usual step."""

    acts_on = "dust"

    def __init__(self, start):
        self.start = start

    def acceleration(self, nodes, time):
        return -3e-3 * np.tanh(nodes.r - 100) * np.exp(-(((nodes.r - 100) / 8) ** 2)) * (time >= self.start)

    def torque(self, nodes, time):
        return 1e-6
