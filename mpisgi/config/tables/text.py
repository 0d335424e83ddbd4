"""The columns of a text or LaTeX table.

Astropy's readers must be told the separator and the header's line, and lose the numbers of the lines. So
those are found here, and astropy's splitter cuts the lines into cells.
"""

import math
import re
from collections.abc import Collection, Iterator
from statistics import mode

from astropy.io.ascii import DefaultSplitter

from mpisgi.config.limits import check_size
from mpisgi.config.tables.columns import BRACKETED, Column, DataTable, Role, name_and_unit, number_in
from mpisgi.config.units import is_kind, parse_unit, plain
from mpisgi.errors import InputError

_MOST_HEADER_LINES = 100
_SEPARATORS = (";", "\t", "|", "&", ",", " ")
_COMMENT = r"(?!#[A-Z]+(?:/0)?[!?]|#N/A)(?:[#%!]+|//)"  # a spreadsheet's #DIV/0! is a gap
_PROSE = r"(?i)vs\.?|versus|and|of|the|with|at|for|from|dis[ck]|profiles?|[-+.,\d]*\d,?|[^(]*[=:] *[-+.\d].*"
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_LATEX = {
    rf"\\(?:cline|cmidrule(?:\(\w+\))?|table[a-z]*mark|phantom)\s*{_GROUP}": "",
    r"\\(?:(?:math|text)[a-z]*|rm|it|bf|colhead|colnumbers|[a-z]+(?:line|rule)|ph[nds])(?![a-z])\s*": "",
    r"\\[,;:! ]|~": " ",
    r"\\pm": "±",
    r"\\mu\b *": "u",
    r"[\\${}]": "",
    r"\(([\d.]+) ?± ?[\d.]+\)": r"\1",
    r"(?<=\d) ?times ?10\^": "e",
}


def latex_rows(text: str) -> list[str]:
    """The rows of the one tabular or deluxetable in `text`, as plain text."""
    check_size(rows=text.count("\\\\"))
    opening = rf"\\begin\{{(?:tabular|longtable)[*x]?\}}(?:\[\w*\]|{_GROUP})*|\\tablehead"
    parts = re.split(opening, re.sub(r"(?<!\\)%.*", "", text))
    if len(parts) > 2:
        raise InputError(f"it holds {len(parts) - 1} LaTeX tables. Put this one in a file of its own.")
    rows = re.split(r"\\\\(?:\[[\d.]+[a-z]{2}\])?|\\startdata", re.split(r"\\end(?:data|\{)", parts[-1])[0])
    return [_without_latex(" ".join(row.split())) for row in rows]


def _without_latex(text: str) -> str:
    for command, meaning in _LATEX.items():
        text = re.sub(command, meaning, text)
    return text


def read_lines(lines: list[str], roles: Collection[Role]) -> DataTable:
    """The columns of CSV and its kin. The header is the last line above the numbers that suggests `roles`."""
    texts, data = {}, []
    for number, line in enumerate(lines, 1):
        if re.search(r"[^\W_]", line):
            line = plain(f"[{line}]")[1:-1]  # a tab at either end may stand for an empty cell
            comment = re.match(rf"[\s\"]*{_COMMENT}", line)
            texts[number] = line[comment.end() :] if comment else re.sub(rf"\s{_COMMENT}\s.*", "", line)
            data += [] if comment else [number]
    check_size(rows=len(data) - _MOST_HEADER_LINES)
    separator = max(_SEPARATORS, key=lambda each: _merit([_split(texts[n], each) for n in data[-30:]]))
    rows = {number: _split(texts[number], separator) for number in data}
    numeric = [number for number, cells in rows.items() if any(map(_is_number, cells))]
    width = mode([len(rows[number]) for number in numeric] or [0])
    check_size(rows=len(numeric), columns=width)
    # A damaged first row must be reported, and not taken for a title.
    starts = [n for n in numeric[:200] if _is_number(rows[n][0]) or _count_numbers(rows[n]) > width / 2]
    if width < 2 or not starts:
        raise InputError("no line has two numbers. Give rows of numbers, under titles such as `r [au]`.")
    first = next((n for n in starts if len(rows[n]) == width or _count_numbers(rows[n]) > 1), starts[0])
    body, notes = [number for number in data if first <= number <= numeric[-1]], []
    sizes = [str(len(body) - 1), str(width)]
    if rows[first] in (sizes, sizes[::-1]) or rows[first] == list(map(str, range(1, max(width, 3) + 1))):
        notes.append(f"line {body.pop(0)} was taken for the table's size or numbering, and not for a row")
    miscount = f"a row without {width} values"
    fitted = [rows[number] if len(rows[number]) == width else [miscount] * width for number in body]
    cells = _with_points(list(zip(*fitted, strict=True)))
    above = dict([(n, text[:20_000]) for n, text in texts.items() if n < first][-_MOST_HEADER_LINES:])
    titles, fault = _header(above, [any(column) for column in cells], roles)
    kept = [(title, column) for title, column in zip(titles, cells, strict=True) if title or any(column)]
    columns = [Column(i, title, *name_and_unit(title), column) for i, (title, column) in enumerate(kept, 1)]
    return DataTable(columns, body, fault, notes)


def _split(line: str, separator: str) -> list[str]:
    splitter = DefaultSplitter()
    splitter.delimiter, splitter.process_line = separator, None
    return next(splitter([" ".join(line.split()) if separator == " " else line]), [])


def _is_number(cell: str) -> bool:
    return math.isfinite(number_in(cell if "." in cell else cell.replace(",", ".")))


def _count_numbers(cells: list[str]) -> int:
    return sum(map(_is_number, cells))


def _merit(rows: list[list[str]]) -> float:
    """The right separator gives many rows of one length, with numbers and little other text."""
    rows = [cells for cells in rows if _count_numbers(cells) > 1]
    width = mode([len(cells) for cells in rows] or [0])
    return sum(0.5 ** (sum(map(bool, row)) - _count_numbers(row)) for row in rows if len(row) == width)


def _with_points(columns: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Commas are decimal if no number has a point, and one comma cannot be that of 1,234."""
    commas = (cell for cells in columns for cell in cells if "," in cell and _is_number(cell))
    is_decimal = any(not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    if not is_decimal or any("." in cell and _is_number(cell) for cells in columns for cell in cells):
        return columns
    return [tuple(cell.replace(",", ".") for cell in cells) for cells in columns]


def _header(above: dict[int, str], filled: list[bool], roles: Collection[Role]) -> tuple[list[str], str]:
    """A title for each column, of which those with values are `filled`; or why a header does not fit."""
    units = unknown = untitled = [""] * len(filled)
    for number, text in reversed(above.items()):
        cuts = [cut for cut in _cuts(text) if not any(re.fullmatch(_PROSE, title) for title in cut)]
        cuts.sort(key=lambda cut: -_count_known(cut, roles))
        for cut in cuts:
            named = [title for title in cut if title]
            if len(cut) != len(filled) and len(named) == sum(filled):
                cut = [named.pop(0) if has_values else "" for has_values in filled]
            if _are_units(cut):
                units = [cell.strip("[]()- ") for cell in cut] + untitled
                break
            if len(cut) == len(filled) and sum(map(bool, cut)) >= max(sum(filled) - 1, 2):
                pairs = zip(cut, units, strict=False)
                cut = [t if unit in ("", name_and_unit(t)[1]) else f"{t} [{unit}]" for t, unit in pairs]
                if any(role.may_be(Column(0, t, *name_and_unit(t), ())) for role in roles for t in cut):
                    return cut, ""
                unknown = cut if number == max(above) else unknown
        if cuts and _count_known(cuts[0], roles) > 1:
            return untitled, f"line {number} has {len(cuts[0])} titles, for rows of {sum(filled)} values."
    return unknown, ""


def _cuts(text: str) -> Iterator[list[str]]:
    """A header in a comment need not be separated as the numbers are, and its titles may hold blanks."""
    text = re.sub(r"^[^\[(,;\t]*(?:[.:] |Columns:?\t)", "", _without_latex(text) if "$" in text else text)
    yield from (_split(text, separator) for separator in _SEPARATORS[:-1] if separator in text)
    if text.lstrip().startswith(("[", "(")):
        yield re.findall(rf"{BRACKETED}|\S+", text)
    word = rf'(?i:(?:gas |dust )?surface density)|"[^"]*"|{BRACKETED}|[^\s\[(]'
    titles = re.findall(rf"(?:{word})+(?: +(?:{BRACKETED}|(?:in|/) +\S+))*", text)
    yield [title.strip('"') for title in titles]
    yield re.split(r" {2,}|(?<=[\])]) +(?![\[(])", text.strip())


def _are_units(cells: list[str]) -> bool:
    others = [cell for cell in cells if not re.fullmatch(rf"{BRACKETED}|-*|cgs|K_\w+", cell)]
    return all(map(parse_unit, others)) and any(is_kind(c.strip("[]()"), "au", "arcsec", "Hz") for c in cells)


def _count_known(titles: list[str], roles: Collection[Role]) -> int:
    return sum(any(role.rank(Column(0, t, *name_and_unit(t), ())) for role in roles) for t in titles[:50])
