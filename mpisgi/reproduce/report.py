"""The table of the paper's numbers beside ours, as Markdown and as CSV."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mpisgi.reproduce.experiment import Check
from mpisgi.storage.results import csv_text, write_results
from mpisgi.version import __version__

_COLUMNS = ("quantity", "paper", "ours", "tolerance", "verdict", "remark")


@dataclass(frozen=True)
class Section:
    """One experiment's part of the report."""

    name: str
    title: str
    checks: list[Check]
    runs: list[Path]
    figures: list[Path]


@dataclass(frozen=True)
class Report:
    """All the experiments that were asked for."""

    quick: bool
    sections: list[Section]

    @property
    def failures(self) -> int:
        """The number of checks that failed."""
        return sum(check.failed for section in self.sections for check in section.checks)

    @property
    def conclusion(self) -> str:
        """The verdict, as a sentence."""
        judged = sum(check.allowed is not None for section in self.sections for check in section.checks)
        if self.failures:
            return f"{self.failures} of {judged} checks FAILED."
        return (
            f"All {judged} checks passed." if judged else "These numbers are for information; none is judged."
        )

    def write(self, folder: Path) -> None:
        """Write report.csv and report.md."""
        rows = [{"experiment": part.name} | as_row(check) for part in self.sections for check in part.checks]
        files = {"report.csv": csv_text(rows), "report.md": "\n".join(self._markdown(folder))}
        write_results(folder, "reproduce", files)

    def _markdown(self, folder: Path) -> Iterator[str]:
        yield "# Tominaga, Inutsuka & Takahashi (2018), reproduced\n"
        resolution = ", at lower resolution (`--quick`)" if self.quick else ""
        yield f"mpisgi {__version__}{resolution}. {self.conclusion}\n"
        for section in self.sections:
            yield f"## {section.title}\n"
            for cells in (
                _COLUMNS,
                ["---"] * len(_COLUMNS),
                *(as_row(check).values() for check in section.checks),
            ):
                yield f"| {' | '.join(cells)} |"
            yield f"\nRuns: {', '.join(f'`{run.relative_to(folder)}`' for run in section.runs)}\n"
            for figure in section.figures:
                yield f"![{figure.stem.replace('_', ' ')}]({figure.relative_to(folder).as_posix()})\n"


def as_row(check: Check) -> dict[str, str]:
    """A check as the cells of a table, by column."""
    ours = "" if math.isnan(check.ours) else f"{check.ours:#.4g}".rstrip(".")
    verdict = "" if check.allowed is None else "FAIL" if check.failed else "pass"
    cells = (check.quantity, check.paper, ours, _tolerance(check.allowed), verdict, check.remark)
    return dict(zip(_COLUMNS, cells, strict=True))


def _tolerance(allowed: tuple[float, float] | None) -> str:
    if allowed is None or all(map(math.isinf, allowed)):
        return ""
    low, high = allowed
    if math.isinf(high):
        return f"≥ {low:g}"
    return f"≤ {high:g}" if math.isinf(low) else f"{low:g} to {high:g}"
