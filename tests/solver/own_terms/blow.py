import numpy as np

import mpisgi


class Blow(mpisgi.Term):
    """From 1,000 yr on, it drives the dust together so hard that it would cross in a usual step."""

    acts_on = "dust"

    def acceleration(self, nodes, time):
        return -3e-3 * np.tanh(nodes.r - 100) * np.exp(-(((nodes.r - 100) / 8) ** 2)) * (time >= 1000)

    def torque(self, nodes, time):
        return 1e-6
