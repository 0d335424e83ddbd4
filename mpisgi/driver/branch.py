"""What a branch may change, and how its parent's fluids are carried into the changed disk."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mpisgi.config import Config, physics_differences
from mpisgi.errors import InputError
from mpisgi.model.coagulation.bins import SizeBins
from mpisgi.model.disk import Disk
from mpisgi.model.fields import PLANETESIMALS, FluidName, FrameSource
from mpisgi.model.structure import Structure
from mpisgi.model.term import Term
from mpisgi.storage.hdf5 import term_names

_GRID_KEYS = ("grid.geometry", "grid.cells", "dust.cells", "dust.bins:", "grid.spacing", "grid.boundary")
_BIN_KEYS = ("dust.smallest_radius", "dust.bins_per_decade")
_SHEET_KEYS = ("grid.reference_radius",)  # a sheet's stored r and w count from it


def check_branch(frame: FrameSource, parent: Config, config: Config, terms: Sequence[Term]) -> list[str]:
    """Refuse the changes that the fluids of `frame` cannot follow, and describe the others."""
    old, new = Disk(parent), Disk(config)
    changes = physics_differences(parent, config)
    fixed_keys = _GRID_KEYS + (_SHEET_KEYS if old.sheet else ())
    impossible = [change for change in changes if change.startswith(fixed_keys)]
    if (old.inner, old.outer) != (new.inner, new.outer):
        before, after = (f"{disk.inner:.17g} and {disk.outer:.17g} au" for disk in (old, new))
        impossible.append(f"grid.inner and grid.outer: {before} -> {after}")
    if parent.dust.coagulates and config.dust.coagulates:
        impossible += [change for change in changes if change.startswith(_BIN_KEYS)]
    if old.has_dust != new.has_dust:
        impossible.append(f"dust.to_gas: the run would {'gain' if new.has_dust else 'lose'} its dust")
    if impossible:
        opening = "a branch keeps the fluids and the grids that it starts from, so these cannot change:"
        raise InputError("\n  ".join([opening, *impossible]) + "\nSet them as they were, or start a new run")
    if config.planetesimals.rule == "none" and _has_planetesimals(frame):
        raise InputError(
            'the parent has planetesimals, whose mass would vanish with planetesimals.rule = "none". '
            "Keep a rule, or branch from a time before they formed"
        )
    dropped = sorted(set(term_names(frame.scalars)) - {term.name for term in terms})
    return [
        *(f"The branch changes {change}" for change in changes),
        *_consequences(old, new, changes),
        *(f"Warning: the branch goes on without its parent's term {name}." for name in dropped),
    ]


def _has_planetesimals(frame: FrameSource) -> bool:
    is_kept = "mass" in frame.field_names(PLANETESIMALS)
    return is_kept and bool(frame.read(PLANETESIMALS, "mass", 0, sys.maxsize).any())


def _consequences(old: Disk, new: Disk, changes: list[str]) -> Iterator[str]:
    """What the changes do to the stored fluids, where a user might expect something else."""
    if any(change.startswith("perturbation.") for change in changes):
        yield "Warning: a branch starts from the stored fluids, and is not perturbed again."
    if old.config.dust.growth and not new.config.dust.growth:
        yield "Warning: without dust.growth, the grains lose the sizes that they have grown to."
    elif old.config.dust.growth and any(change.startswith("dust.grain_radius") for change in changes):
        yield "Warning: the grains keep the sizes that they have grown to, whatever dust.grain_radius says."
    radii = np.linspace(old.inner, old.outer, 1024)
    scaled = [fluid for fluid in old.fluids if np.any(_density_ratio(old, new, fluid, radii) != 1)]
    for kind in dict.fromkeys(fluid.partition("_")[0] for fluid in scaled):
        yield f"The {kind}'s masses are scaled to its new surface density, keeping the contrast."


class BranchSource:
    """A frame whose masses follow the unperturbed disk from the parent's to the branch's."""

    def __init__(self, frame: FrameSource, parent: Config, config: Config) -> None:
        self.time, self.step, self.scalars = frame.time, frame.step, frame.scalars
        self.node_counts = frame.node_counts
        self._starts_to_coagulate = config.dust.coagulates and "size_shares" not in frame.field_names("dust")
        self._frame, self._disks = frame, (Disk(parent), Disk(config))

    def field_names(self, fluid: FluidName) -> list[str]:
        """Grains that have grown as a single size become a distribution with that mean."""
        names = self._frame.field_names(fluid)
        return names + ["size_shares"] * (self._starts_to_coagulate and "grain_radius" in names)

    def read(self, fluid: FluidName, name: str, start: int, stop: int) -> np.ndarray:
        """Entries `start` to `stop` of a field, as the branch starts with them."""
        if name == "size_shares" and self._starts_to_coagulate:
            return SizeBins(self._disks[1].config).power_law(self.read(fluid, "grain_radius", start, stop))
        values = self._frame.read(fluid, name, start, stop)
        if name != "cell_mass" or fluid == PLANETESIMALS:
            return values
        r = self._frame.read(fluid, "r", start, start + len(values) + 1)
        return values * _density_ratio(*self._disks, fluid, (r[1:] + r[:-1]) / 2)


def _density_ratio(old: Disk, new: Disk, fluid: FluidName, r: np.ndarray) -> np.ndarray:
    """The dust follows the smooth gas alone. It must drift out of a new gap, and not vanish from it."""
    configs = old.config, new.config
    if (
        fluid != "gas"
        and any(each.gas.table for each in configs)
        and not any(each.dust.table for each in configs)
    ):
        # A table's gaps cannot be told from its smooth part, so only dust.to_gas counts.
        return np.full_like(r, (new.config.dust.to_gas or 0) / (old.config.dust.to_gas or 1))
    before, after = (old, new) if fluid == "gas" else map(_without_gaps, configs)
    return after.surface_density(fluid, r) / before.surface_density(fluid, r)


def _without_gaps(config: Config) -> Structure:
    return Structure(replace(config, gas=config.gas.model_copy(update={"gaps": ()})))
