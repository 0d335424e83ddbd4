"""From a run to what a telescope measures, and back.

`observation.observe`, `comparison.compare` and `export.export` are the front doors, which the package offers
as `mpisgi.observe`, `mpisgi.compare` and `mpisgi.export`. The light takes this way:

    layers -> opacity -> slant -> radiation -> emission -> telescope (profile, visibilities) and image
"""
