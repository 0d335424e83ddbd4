"""The same disk, set up in other ways that should not change its results."""

from contextlib import suppress
from math import ceil, exp, floor, log
from typing import NamedTuple

from mpisgi.config import Config, loads
from mpisgi.config.limits import MAX_BINS_PER_DECADE
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk

AS_GIVEN = "as-given"
_WIDER = 1.5  # the factor by which each edge moves out
_OTHER_SEEDS = 2
_RANDOM_KINDS = ("random", "modes", "noise")


class Variation(NamedTuple):
    """`reseeds` tells that the perturbation is another draw, as it is for noise on other cells."""

    name: str
    description: str
    config: Config
    reseeds: bool = False

    @property
    def is_seed(self) -> bool:
        """Whether nothing else differs."""
        return self.name.startswith("seed")


def variations(config: Config) -> tuple[list[Variation], list[str]]:
    """The variations, dearest first, and a sentence on each that cannot be made."""
    disk, seed, time = Disk(config), config.perturbation, config.time
    config = loads(config.to_toml())  # so that no default follows the keys that change
    kind = seed.kind if seed.amplitude else "none"
    found, notes = [], []

    def add(name: str, changes: dict[str, object], reseeds: bool = False) -> None:
        words = "{} = {}".format(*next(iter(changes.items())))
        found.append(Variation(name, words, config.with_overrides(changes), reseeds))

    finer: dict[str, object] = {"grid.cells": 2 * config.grid.cells, "dust.cells": 2 * config.dust.cells}
    if time.step:
        finer["time.step"] = f"{time.step / 2!r} yr"
    if kind == "noise":  # white noise on more nodes is fainter at each wavelength
        finer["perturbation.amplitude"] = seed.amplitude * 2**0.5
    add("cells", finer, reseeds=kind == "noise")

    if not disk.sheet and (wider := _wider(disk, config)):
        words = (
            f"{wider.grid.inner:.4g} to {wider.grid.outer:.4g} au, with the same densities and cell widths"
        )
        found.append(Variation("edges", words, wider, reseeds=kind in ("noise", "modes")))
    elif not disk.sheet:
        notes.append("The edges were not tested, since the disk's profile does not reach beyond them.")

    if config.dust.coagulates and config.dust.bins_per_decade < MAX_BINS_PER_DECADE:
        add("bins", {"dust.bins_per_decade": min(2 * config.dust.bins_per_decade, MAX_BINS_PER_DECADE)})

    if time.method == "implicit":
        add("step", {"time.step_factor": time.step_factor / 2})
    else:
        add(
            "step", {"time.step": f"{time.step / 2!r} yr"} if time.step else {"time.cfl": (time.cfl or 0) / 2}
        )

    # Without self-gravity a weak seed only decays.
    if kind in _RANDOM_KINDS and (config.gravity.solver != "none" or kind == "noise"):
        for number in range(seed.seed + 1, seed.seed + 1 + _OTHER_SEEDS):
            add(f"seed-{number}", {"perturbation.seed": number}, reseeds=True)
    return found, notes


def _wider(disk: Disk, config: Config) -> Config | None:
    """More cells of the same kind at both ends, as far as the tables reach and the disk stays sound."""
    cells, is_log = config.grid.cells, config.grid.spacing == "log"
    place, radius = (log, exp) if is_log else (float, float)
    width = (place(disk.outer) - place(disk.inner)) / cells
    extents = [table.extent for table in (config.gas.table, config.dust.table) if table]
    lowest = max([disk.inner / _WIDER, *(first for first, _ in extents)])
    highest = min([disk.outer * _WIDER, *(last for _, last in extents)])
    inward = max(floor((place(disk.inner) - place(lowest)) / width), 0)
    outward = max(floor((place(highest) - place(disk.outer)) / width), 0)
    # A steep taper leaves nothing to simulate far out, so the outer edge may have to move less.
    for more in dict.fromkeys((outward, outward // 2, outward // 4, 0)):
        inner = radius(place(disk.inner) - inward * width) if inward else disk.inner
        outer = radius(place(disk.outer) + more * width) if more else disk.outer
        changes: dict[str, object] = {
            "grid.inner": f"{inner!r} au",
            "grid.outer": f"{outer!r} au",
            "grid.cells": cells + inward + more,
            "dust.cells": ceil(config.dust.cells * (cells + inward + more) / cells),
        }
        if config.perturbation.kind in ("wave", "eigenmode"):
            changes["perturbation.crest"] = f"{disk.crest!r} au"
        with suppress(InputError):
            if inward or more:
                return _with_same_density(disk, config.with_overrides(changes))
    return None


def _with_same_density(disk: Disk, wider: Config) -> Config:
    """`gas.mass` is that between the edges, so it must grow with them."""
    if wider.gas.mass is not None:
        ratio = disk.surface_density("gas", disk.inner) / Disk(wider).surface_density("gas", disk.inner)
        wider = wider.with_overrides({"gas.mass": f"{wider.gas.mass * float(ratio)!r} Msun"})
    Disk(wider)
    return wider
