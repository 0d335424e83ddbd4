"""Redraw the figures of the manual, each by the commands that make it.

    python scripts/figures.py [NAME ...]

The runs go to runs/figures and are reused, so remove that folder after a change to the physics. Those of the
paper's experiments take many minutes. That of the fit to AS 209 needs ALMA's data: see its page.
"""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "runs" / "figures"

Recipe = tuple[str, list[str]]  # the picture in WORK, and the arguments of each Python command that makes it


def _plot(config: str, picture: str, options: str = "") -> Recipe:
    out = Path(config).stem
    run = f"-m mpisgi {config} --out {out} --restart"
    return f"{out}/plots/{picture}.png", [run, f"-m mpisgi plot {out} --only {picture} {options}"]


def _reproduced(experiment: str, picture: str) -> Recipe:
    return f"reproduce/figures/{experiment}/{picture}.png", [
        f"-m mpisgi reproduce {experiment} --out reproduce"
    ]


FIGURES: dict[str, Recipe] = {
    "tutorial-first-disk": _plot("EXAMPLES/disks/tw-hya.toml", "grain_size"),
    "tutorial-planet-gap": _plot("planet-gap", "overview"),
    "tutorial-young-disk": _plot("young-disk", "overview"),
    "tutorial-disk": _plot("EXAMPLES/disk.toml", "overview"),
    "tutorial-sweep": (
        "traps/summary.png",
        [
            "-m mpisgi sweep planet-gap --vary 'dust.grain_radius=0.1 mm,1 mm' "
            "--vary turbulence.alpha=3e-4,1e-3,3e-3 --out traps"
        ],
    ),
    "observed": (
        "observed.png",
        ["-m mpisgi turbulent --out turbulent --restart", "EXAMPLES/observed_disk.py turbulent observed.png"],
    ),
    "ring-widths": (
        "widths.png",
        [
            "-m mpisgi sweep EXAMPLES/sheet.toml --out alpha "
            "--vary turbulence.alpha=0.001..0.0035:0.0005,0.005",
            "EXAMPLES/ring_widths.py alpha widths.png",
        ],
    ),
    "size-distribution": _plot("EXAMPLES/sizes.toml", "size_distribution"),
    "stability-map": ("stability.png", ["-m mpisgi linear paper --plot stability.png"]),
    "real-disks": _reproduced("real-disks", "real_disks"),
    "sound-wave": _reproduced("sound-wave", "sound_wave"),
    "sheet-growth-rates": _reproduced("sheet", "sheet_growth_rates"),
    "spectral-sheets": _reproduced("spectral", "spectral_sheets"),
    "marginal-disk": _reproduced("marginal-disk", "marginal_disk"),
    "secular-growth": _reproduced("secular", "secular_growth"),
    "collapse": _reproduced("collapse", "collapse"),
    "wide-disk-profiles": _reproduced("wide-disk", "profiles"),
    "wide-disk-migration": _reproduced("wide-disk", "migration"),
    "seeds": _reproduced("seeds", "seeds"),
}


def main() -> None:
    """Make the figures that are named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(FIGURES))
    names = parser.parse_args().names or list(FIGURES)
    if unknown := set(names) - set(FIGURES):
        parser.error(f"there is no figure {unknown.pop()}")
    WORK.mkdir(parents=True, exist_ok=True)
    for name in names:
        picture, commands = FIGURES[name]
        for command in commands:
            words = [word.replace("EXAMPLES", str(ROOT / "examples")) for word in shlex.split(command)]
            subprocess.run([sys.executable, *words], cwd=WORK, check=True)
        # A palette makes the file a third of the size.
        Image.open(WORK / picture).convert("RGB").quantize().save(ROOT / "docs" / "figures" / f"{name}.png")


if __name__ == "__main__":
    main()
