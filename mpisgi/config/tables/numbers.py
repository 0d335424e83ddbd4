"""Numbers in a table's cells: decimal commas, separated thousands and Fortran's exponents."""

import re
from collections.abc import Iterable

from mpisgi.config.units import NUMBER

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(NUMBER)


def standard_form(cell: str) -> str | None:
    """The cell with a decimal point and nothing else in the way, or None if it is no number."""
    if _PLAIN.fullmatch(cell):
        return cell
    grouped = _GROUPED.fullmatch(cell)
    if grouped and not _EITHER_WAY.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    # Fortran drops the letter of a three-digit exponent.
    cell = re.sub(r"(\.\d+)([+-]\d{3})$", r"\1e\2", cell.replace(",", "."))
    return cell if _PLAIN.fullmatch(cell) else None


def ambiguous_cells(cells: Iterable[str]) -> set[str]:
    """Those like 1,234 or 1.234 whose mark, going by the other cells, might separate thousands."""
    numbers = {cell for cell in cells if standard_form(cell)}
    unclear = {cell for cell in numbers if _EITHER_WAY.fullmatch(cell)}
    decimal_commas = any(re.search(r",\d*(?:[eEdD].*)?$", cell) for cell in numbers - unclear)
    if decimal_commas or all("," in cell for cell in numbers):
        return {cell for cell in unclear if "." in cell}
    return {cell for cell in unclear if "," in cell}
