"""From a run to what a telescope measures, and back.

`observation.observe`, `comparison.compare` and `export.export` are the front doors, which the package offers
as `mpisgi.observe`, `mpisgi.compare` and `mpisgi.export`. The light takes this way:

    layers -> opacity -> radiation -> emission -> telescope (visibilities, profile, image)

A loop over many models needs no image and no table. It calls `dataset.read_dataset` once, and then each model
costs one `Dataset.model(dust)`.
"""
