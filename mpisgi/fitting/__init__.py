"""Fitting a disk's history to observed data. `job.fit` is the front door, and `mpisgi.fit`.

    parameters -> likelihood -> models -> least_squares -> checks -> posterior -> result

The search and the sampler see only *places*: points of the unit cube, in which each bound is 0 or 1.
"""
