from mpisgi.kernels.portable import *  # noqa: F403
