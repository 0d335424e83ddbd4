"""`mpisgi fit`: fit keys of a configuration to observed data."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from mpisgi.cli.compare import add_data_arguments
from mpisgi.cli.observe import add_light_arguments, add_view_arguments
from mpisgi.cli.options import add_config_options, add_job_options, keywords
from mpisgi.driver.cases import say
from mpisgi.errors import InputError, argument
from mpisgi.fitting.job import fit
from mpisgi.observing.dataset import OPTIONS
from mpisgi.parallel.world import world

_FOR_EACH_FILE = (*OPTIONS, "flux_error")
_SEVERAL_FILES = """With several files, give each option of the sky and the data once for all, or once for
each, where "auto" skips a file. --wavelength is always given for each."""


def add_arguments(parser: ArgumentParser) -> None:
    add_config_options(parser, required=True)
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="radial profiles, FITS images or tables of visibilities")
    bounds = (
        'a key and its bounds: "planets.1.mass=0.05 Mjup..2 Mjup:log", "age=0.3 Myr..3 Myr"; may be repeated'
    )
    add("--free", action="append", metavar="KEY=LOW..HIGH[:log]", help=bounds)
    add("--out", metavar="DIR", help="the folder for the results and the checkpoint (default: runs/NAME-fit)")
    add(
        "--sample", type=int, default=0, metavar="N", help="sample the posterior, with N steps of each walker"
    )
    add("--walkers", type=int, metavar="W", help="default: 4 a parameter, at least 16; best twice the ranks")
    add("--starts", type=int, metavar="K", help="of least squares (default: 1 a parameter, at least 4)")
    add("--seed", type=int, default=1, help="of the fit's own random numbers (default: 1)")
    add("--max-steps", type=int, metavar="N", help="a model that needs more has failed (default: 20,000)")
    add(
        "--restart", action="store_true", help="go on with the fit in DIR, as is done without this option too"
    )
    add("--overwrite", action="store_true", help="replace the fit in DIR")
    add("--quiet", action="store_true", help="hide the progress")
    add_job_options(parser, many_cases=False)
    add_view_arguments(parser, "append")
    add_data_arguments(parser, "append")
    add_light_arguments(parser, "append")
    add("--flux-error", action="append", metavar="F", help="the calibration's, as a fraction (default: 0.1)")
    parser.description = f"{parser.description}.\n\n{_SEVERAL_FILES}"


def execute(args: Namespace) -> int:
    if args.restart and args.overwrite:
        raise InputError("--restart goes on with a fit and --overwrite replaces it. Give only one of them.")
    options = keywords(args, "data", "out", "restart")
    files: list[dict[str, Any]] = [{"path": path} for path in args.data]
    for name in _FOR_EACH_FILE:
        values = options.pop(name) or []
        if len(values) == len(files) > 1:
            for own, value in zip(files, values, strict=True):
                own[name] = None if value == "auto" else value
        elif len(values) == 1:
            options[name] = values[0]
        elif values:
            raise InputError(
                f"Give {argument(name)} once, or once for each of the {len(files)} files of data."
            )
    out = Path("runs", f"{Path(args.config).stem}-fit") if args.out is None else args.out
    found = fit(data=files, out=out, **options)
    if world().rank == 0:
        wrote = f"Wrote {', '.join(path.name for path in found.files)} to {out}"
        say(json.dumps(found.summary(), indent=2) if args.json else f"{found}\n{wrote}")
    return 0
