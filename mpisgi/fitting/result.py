"""What a fit found, the reasons to doubt it, and its files."""

import json
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from mpisgi.config.units import parse_unit
from mpisgi.driver.wording import aligned
from mpisgi.errors import argument
from mpisgi.fitting.checks import PROBES, Checked, doubts_of_disk
from mpisgi.fitting.least_squares import MOST_ROUNDS, Start
from mpisgi.fitting.likelihood import Likelihood
from mpisgi.fitting.models import chi2_of
from mpisgi.fitting.parameters import Parameter
from mpisgi.fitting.posterior import Chain
from mpisgi.model.fields import Array
from mpisgi.observing.records import Record, ecsv_text
from mpisgi.storage.results import csv_text, write_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CENTRAL = (15.865, 84.135)  # percentiles
_UNCONSTRAINED = 0.3  # an error, as a fraction of the bounds' range. An even spread over them has 0.29
_RIVAL, _APART = 9.0, 25.0  # another solution has at most this much more chi^2, where the parabola has this
_ONE_FILE = (
    "  {file} at {wavelengths_mm[0]:.3g} mm, from {compared_au[0]:.4g} to {compared_au[1]:.4g} au: "
    "{chi2_per_beam:.3g} a beam, with a flux scale of {flux_scale:.3f}"
)


class Fit:
    """What `mpisgi.fit` returns. Print it to read the report.

    Attributes
    ----------
    parameters : dict
        For each free key its `best` value, the central 68% from `low` to `high`, their `unit`, and `flags`.
    chi2, chi2_per_beam : float
        Those of the best model.
    models : int
        How many were run.
    config : Config
        The best model, which `mpisgi.run` and `Simulation` take.
    samples : QTable
        Draws from the posterior, with a column for each free key.
    tables : list of QTable
        For each file, the data, the best model and the residual.
    warnings : list of str
        Reasons not to take the result at face value.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        starts: list[Start],
        checked: Checked,
        chain: Chain | None,
        models: int,
        failures: dict[str, int],
    ) -> None:
        self.free, self.beams, self.models, self.failures = (
            likelihood.parameters,
            likelihood.beams,
            models,
            failures,
        )
        self._checked, self._chain, best = checked, chain, checked.best
        self.chi2, self.chi2_per_beam = best.chi2, best.chi2 / self.beams
        self.draws = checked.draws if chain is None else np.concatenate(chain.places[chain.burn_in :])
        self.best = best.place
        self.parameters = {each.name: self._describe(index, each) for index, each in enumerate(self.free)}
        self.config = likelihood.config(likelihood.prior_transform(best.place))
        self.inputs: list[Path] = []
        self.files: list[Path] = []
        apart = (_APART + len(self.free)) * checked.temperature
        elsewhere = [each for each in starts if chi2_of(best.jacobian @ (each.place - best.place)) > apart]
        self._starts = {"tried": len(starts), "agree": len(starts) - len(elsewhere)}
        self._rivals = [
            {
                "chi2": each.chi2,
                **dict(zip(likelihood.names, likelihood.prior_transform(each.place).tolist(), strict=True)),
            }
            for each in elsewhere
            if each.chi2 < best.chi2 + _RIVAL * checked.temperature
        ]
        self.warnings = self._doubts(bool(starts[0].is_active))
        self._observe(likelihood)

    def _describe(self, index: int, parameter: Parameter) -> Record:
        best, checked = self.best[index], self._checked

        def interval(draws: Array) -> Array:
            """It is widened to hold a best value at a bound."""
            low, high = np.percentile(draws[:, index], _CENTRAL)
            return np.array([min(low, best), max(high, best)])

        places, jacobian = interval(self.draws), checked.best.jacobian
        # The bounds are left out here, so that a parameter which only they hold is flagged.
        curvature = jacobian.T @ jacobian / checked.temperature + 0.1 * np.eye(len(self.best))
        width = np.ptp(places) if self._chain else 0.0
        is_free = np.linalg.inv(curvature)[index, index] > _UNCONSTRAINED**2 or width > 2 * _UNCONSTRAINED
        near = 0.0 if is_free else np.ptp(places) / 2
        flags = {
            "unconstrained": is_free,
            "at its lower bound": best <= near,
            "at its upper bound": 1 - best <= near,
            "depends on the seed": checked.depends_on_seed,
        }
        low, high = parameter.value(places).tolist()
        return {
            "best": float(parameter.value(best)),
            "low": low,
            "high": high,
            "unit": parameter.unit,
            "flags": [flag for flag, holds in flags.items() if holds],
            "curvature": parameter.value(interval(checked.draws)).tolist(),
        }

    def _observe(self, likelihood: Likelihood) -> None:
        simulation = likelihood.evolve(self.config)
        dust, self.tables, self.images, self.views = likelihood.dust(simulation), [], [], []
        for data, flux_error in zip(likelihood.data, likelihood.flux_errors, strict=True):
            target, model = data.target, data.model(dust)
            scale, chi2 = target.scale(model, flux_error), chi2_of(target.residuals(model, flux_error))
            record: Record = {"file": data.path.name, "data": target.source, "compared_au": list(target.span)}
            record |= {"beams": target.beams, "chi2_per_beam": chi2 / target.beams, "flux_scale": scale}
            record |= {"flux_scale_error": flux_error} | data.setup.assumptions(dust)
            self.tables.append(QTable(target.table(scale * model), meta=record))
            self.images.append(data.images(dust, scale))
            self.views.append(data.setup.view)
            whose = f"{data.path.name}: " * (len(likelihood.data) > 1)
            self.warnings += [whose + each for each in data.warnings(scale, flux_error, likelihood.grid)]
        own = *doubts_of_disk(self.config), *simulation.take_warnings()
        self.warnings += [f"In the best model: {each}" for each in own]

    def _doubts(self, ran_out: bool) -> list[str]:
        checked, chain, found = self._checked, self._chain, []
        if checked.is_poor:
            found.append(
                f"This is a poor fit: chi^2 is {self.chi2_per_beam:.3g} a beam, where about 1 is right. The "
                "model lacks something, the search missed it, or the data's errors are too small. The "
                f"intervals were widened {checked.temperature**0.5:.3g} times, which mends only the last."
            )
        if checked.depends_on_seed:
            others = " and ".join(f"{each / self.beams:.3g}" for each in checked.seeds)
            found.append(
                f"The rings come from the random seed: other seeds give a chi^2 of {others} a beam. Their "
                "places are chance, and are not fitted, though the parameters bend to match them. Judge the "
                "physics by the rings' spacing, width and contrast, which `mpisgi compare` gives."
            )
        elif checked.is_poor and len(checked.seeds):
            found.append(
                "If the data's rings are to come from an instability, their places depend on the seed, and "
                "chi^2 prefers no ring to one in the wrong place. `mpisgi compare` judges their pattern."
            )
        for key, record in self.parameters.items():
            if "unconstrained" in record["flags"]:
                found.append(f"{key} is unconstrained: the bounds set its interval, and not the data.")
            elif bounds := [flag for flag in record["flags"] if flag.endswith("bound")]:
                found.append(f"{key} is {bounds[0]}, so its interval is only a limit. Widen that bound.")
        if not isfinite(checked.finer):
            found.append("The best model fails on a finer grid, so it may be an artefact of this one.")
        elif abs(checked.finer - self.chi2) > checked.temperature:
            found.append(
                f"Twice the cells change chi^2 by {checked.finer - self.chi2:+.3g}, so the grid "
                "matters at this precision. Fit again with more grid.cells."
            )
        for rival in self._rivals:
            values = ", ".join(f"{key} = {value:.3g}" for key, value in rival.items())
            found.append(f"A start ended far outside these errors, and fits about as well: {values}.")
        if ran_out:
            found.append(f"chi^2 still fell after {MOST_ROUNDS} rounds. Fit again, starting from best.toml.")
        if checked.impossible:
            found.append(
                f"{checked.impossible} of {PROBES} models drawn within the curvature's errors were refused "
                "or failed. They may hem in the best model, and hide a better one."
            )
        if chain is None and checked.misfit > 1 + len(self.free) / 4:
            found.append(
                "chi^2 is far from a parabola within these errors, so its curvature gives them only roughly. "
                f"Sample the posterior, as with {argument('sample', 500)}."
            )
        if chain is not None and chain.steps < chain.steps_needed:
            found.append(self._verdict())
        return found

    def _verdict(self) -> str:
        assert (chain := self._chain) is not None
        length = (
            f"{chain.steps:,} steps, with an autocorrelation time of {chain.autocorrelation_times.max():.3g}"
        )
        if chain.steps >= chain.steps_needed:
            return f"The chain is long enough: {length}."
        cure = f"Go on with at least {argument('sample', chain.steps_needed)}"
        return f"The chain is too short to trust: {length} or more. {cure}."

    @property
    def samples(self) -> QTable:
        table, chain = QTable(), self._chain
        for each, places in zip(self.free, self.draws.T, strict=True):
            table[each.name] = each.value(places) * (parse_unit(each.unit) or 1)
        if chain is not None:
            table["chi2"] = chain.chi2[chain.burn_in :].ravel()
        return table

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. A chi^2 is None where its model failed."""
        checked, chain = self._checked, self._chain
        finer, *seeds = (float(each) if isfinite(each) else None for each in (checked.finer, *checked.seeds))
        sampling = chain and {
            "steps": chain.steps,
            "walkers": chain.places.shape[1],
            "burn_in": chain.burn_in,
            "acceptance": chain.acceptance,
            "autocorrelation_time": float(chain.autocorrelation_times.max()),
            "long_enough": chain.steps >= chain.steps_needed,
            "verdict": self._verdict(),
        }
        return {
            "parameters": self.parameters,
            "errors_from": "sampling" if chain else "curvature",
            "errors_widened_by": checked.temperature**0.5,
            "chi2": self.chi2,
            "chi2_per_beam": self.chi2_per_beam,
            "beams": self.beams,
            "poor_fit": checked.is_poor,
            "models": self.models,
            "failed_models": sum(self.failures.values()),
            "failures": self.failures,
            "finer_grid": {"chi2": finer, "change": None if finer is None else finer - self.chi2},
            "other_seeds": {"chi2": seeds, "rings_depend_on_seed": checked.depends_on_seed},
            "starts": self._starts,
            "other_solutions": self._rivals,
            "sampling": sampling,
            "data": [dict(table.meta) for table in self.tables],
            "warnings": self.warnings,
        }

    def __getitem__(self, key: str) -> Any:
        return self.summary()[key]

    def __str__(self) -> str:
        summary, rows = self.summary(), [["parameter", "best", "central 68%", "unit", ""]]
        for key, each in self.parameters.items():
            # Enough digits to tell the ends of the interval apart.
            digits = int(
                np.clip(2.5 + np.log10(abs(each["best"]) / (each["high"] - each["low"] or 1) + 1), 3, 9)
            )
            best, low, high = (f"{each[name]:.{digits}g}" for name in ("best", "low", "high"))
            rows.append([key, best, f"{low} to {high}", each["unit"], ", ".join(each["flags"])])
        lines = [f"Read {each['data']}" for each in summary["data"]] + ["", *aligned(rows), ""]
        lines.append(
            f"chi^2 is {self.chi2:.4g}, or {self.chi2_per_beam:.3g} for each of {self.beams:.0f} beams."
        )
        lines += [_ONE_FILE.format(**each) for each in summary["data"]]
        hint = f" More {argument('starts')} may find a better one." * (self._starts["agree"] < 2)
        lines.append("{agree} of {tried} starts ended near this model.".format(**self._starts) + hint)
        if (change := summary["finer_grid"]["change"]) is not None:
            lines.append(f"Twice the cells change chi^2 by {change:+.2g}.")
        if len(seeds := self._checked.seeds):
            lines.append(f"Other random seeds change it by up to {np.abs(seeds - self.chi2).max():.2g}.")
        if (chain := summary["sampling"]) is None:
            lines.append("The errors come from the curvature of chi^2.")
        else:
            lines.append(f"The errors come from {chain['walkers']} walkers.")
            lines += [chain["verdict"]] * chain["long_enough"]  # otherwise it is a warning
        lines.append(
            f"Of {self.models:,} models, {summary['failed_models'] or 'none'} were refused or failed."
        )
        lines += [f"  {count:,} like this: {reason}" for reason, count in self.failures.items()]
        return "\n".join([*lines, *(f"Warning: {each}" for each in self.warnings)])

    def __repr__(self) -> str:
        return f"<Fit of {', '.join(self.parameters)}: chi^2 {self.chi2_per_beam:.3g} a beam>"

    def figure(self) -> "Figure":
        """The best model over each file's data, with its residual."""
        from mpisgi.fitting import pictures  # only the rank that draws needs matplotlib

        return pictures.over_the_data(self.tables, self.views, self.images)

    def corner(self) -> "Figure":
        """The posterior of each parameter and of each pair."""
        from mpisgi.fitting import pictures  # only the rank that draws needs matplotlib

        return pictures.corner_plot(self.free, self.draws, self.best, is_sampled=self._chain is not None)

    def write(self, folder: str | Path) -> list[Path]:
        """Write the best model's configuration, the tables and the pictures, and return the files."""
        from mpisgi.analysis.style import encode

        rows = [
            {
                "key": key,
                **{name: each[name] for name in ("best", "low", "high", "unit")},
                "flags": "; ".join(each["flags"]),
            }
            for key, each in self.parameters.items()
        ]
        files: dict[str, str | bytes] = {"best.toml": self.config.to_toml(), "parameters.csv": csv_text(rows)}
        for number, table in enumerate(self.tables, 1):
            files[f"model_{number}.ecsv"] = ecsv_text(table)
        if self._chain is not None:
            files["samples.ecsv"] = ecsv_text(self.samples)
        files |= {"fit.png": encode(self.figure()), "corner.png": encode(self.corner())}
        files["summary.json"] = json.dumps(self.summary(), indent=2) + "\n"
        stale = "samples.ecsv", "model_*.ecsv"
        self.files = list(write_results(folder, "fit", files, inputs=self.inputs, stale=stale).values())
        return self.files
