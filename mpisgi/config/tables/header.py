"""What a table's columns hold, and in which units, going by the lines above its numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from mpisgi.config import units
from mpisgi.config.tables.layout import SEPARATORS, Line, split_cells
from mpisgi.errors import InputError

Role = Literal["radius", "surface density", "temperature"]

DIMENSIONS: dict[Role, units.Dimension] = {
    "radius": units.LENGTH,
    "surface density": units.SURFACE_DENSITY,
    "temperature": units.TEMPERATURE,
}

_FLUID = r"(?:gas|dust|solids?|g|d)?"
_NAMES: dict[Role, str] = {
    "radius": r"(?:grid|disk|orbital)?(?:r|rad|radius|radii|distance|dist|rmid)",
    "surface density": rf"{_FLUID}(?:sigma|sig|σ|surf(?:ace)?dens(?:ity)?|(?:column)?density)0?{_FLUID}0?",
    "temperature": r"(?:gas|midplane)?(?:t|temp|temperature)(?:gas|g|mid|midplane|0)?",
}
_BRACKETED = r"\[[^\]]*\]|\([^)]*\)"


@dataclass(frozen=True)
class Column:
    title: str
    role: Role | None = None
    fluid: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    line: int
    last_line: int


def find_header(lines: list[Line], separator: str, width: int) -> Header | None:
    """The last of `lines` to name a radius and a surface density, at best in `width` columns."""
    if lines and lines[0].text.strip().upper().startswith("%ECSV"):
        return _ecsv_header(lines)
    numbered = [re.match(r"(?i)\s*(?:col(?:umn)?\.?\s*)?\d+\s*[:.)=]\s*(\D.*)", line.text) for line in lines]
    listed = [match[1] for match in numbered if match]
    candidates = [
        (line, _columns(titles))
        for line in reversed(lines)
        for titles in [*_ways_to_split(line.text, separator), *([listed] if line is lines[0] else [])]
    ]
    headers = [
        _with_units_row(Header(columns, line.number, line.number), lines, separator)
        for line, columns in candidates
        if {"radius", "surface density"} <= {column.role for column in columns}
    ]
    fitting = [header for header in headers if len(header.columns) == width]
    return max(fitting or headers[:1], key=_units_given, default=None)


def _units_given(header: Header) -> bool:
    return any(column.unit for column in header.columns)


def _ways_to_split(text: str, separator: str) -> Iterator[list[str]]:
    """A header in a comment need not be separated as the numbers are, and its titles may hold blanks."""
    text = re.sub(r"(?i)^\s*(?:columns?|cols|fields|variables|units?)\s*[:=]", "", text)
    for candidate in (separator, *SEPARATORS):
        if candidate and candidate in text:
            titles = split_cells(text, candidate)
            while titles and not titles[-1]:
                titles.pop()
            yield titles
            yield [title for title in titles if title]
    yield re.split(r"\s{2,}", text.strip())
    joined = re.sub(
        r"(?i)\b((?:gas|dust) (?=surface)|(?:surface|column) (?=dens))", lambda m: m[0][:-1], text
    )
    title = rf'"[^"]*"|(?:{_BRACKETED}|[^\s\[(])+'
    yield re.findall(rf"(?:{title})(?:\s+(?:{_BRACKETED}|(?:in|/)\s+\S+))?", joined)
    yield re.findall(title, joined)


def _with_units_row(header: Header, lines: list[Line], separator: str) -> Header:
    below = next((line for line in lines if line.number > header.line), None)
    if below is None:
        return header
    for cells in _ways_to_split(below.text, separator):
        row = [cell.strip("[]() ") for cell in cells]
        pairs = list(zip(header.columns, row, strict=False))
        if len(row) <= len(header.columns) and any(
            column.role == "radius" and _role_of_unit(unit) == "radius" for column, unit in pairs
        ):
            columns = [replace(column, unit=column.unit or unit or None) for column, unit in pairs]
            return Header(columns + header.columns[len(row) :], header.line, below.number)
    return header


def _ecsv_header(lines: list[Line]) -> Header:
    from astropy.table.meta import YamlParseError, get_header_from_yaml

    try:
        declared = get_header_from_yaml([line.text for line in lines[1:] if line.is_comment])["datatype"]
        titles = [
            f"{item['name']} [{item['unit']}]" if item.get("unit") else item["name"] for item in declared
        ]
    except (YamlParseError, KeyError, TypeError, AttributeError):
        raise InputError("line 1: the ECSV header cannot be read. Write the file again.") from None
    return Header(_columns([str(title) for title in titles]), lines[-1].number, lines[-1].number)


def _columns(titles: list[str]) -> list[Column]:
    columns = [_column(title.strip("\"' ")) for title in titles]
    named = {column.role for column in columns}
    # An unknown name is told by its unit, unless it is a logarithm or an error.
    return [
        replace(column, role=role)
        if column.role is None
        and (role := _role_of_unit(column.unit or "")) not in named
        and not re.search(r"(?i)log|\blg|\bln|err|unc", column.title)
        else column
        for column in columns
    ]


def _column(title: str) -> Column:
    name, unit = _name_and_unit(title)
    letters = re.sub(r"[\W_]", "", name.lower())
    role = next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, letters)), None)
    qualifier = re.sub(r"sigma|sig|σ|surf(?:ace)?|column|dens(?:ity)?|0", "", letters)
    fluid = None
    if qualifier == "d" or re.search("dust|solid", qualifier):
        fluid = "dust"
    elif qualifier == "g" or "gas" in qualifier:
        fluid = "gas"
    return Column(title, role, fluid, unit)


def _name_and_unit(title: str) -> tuple[str, str | None]:
    """Split `r [au]`, `r (au)`, `r/au`, `r in au`, `r_au` or `sigma_g_cm2`."""
    bracketed = re.fullmatch(rf"(.+?)({_BRACKETED})", title)
    if bracketed and bracketed[2].lower() not in ("(r)", "(gas)", "(dust)"):
        return bracketed[1].replace("(r)", ""), bracketed[2][1:-1].strip() or None
    for gap in re.finditer(r"(?i)[\s_]+in[\s_]+|[\s_/,-]+", title):
        tail = re.sub(r"(?i)[ _]?per[ _]?|[ _](?=c?m\^?2)|(?<=g)(?=c?m2)", "/", title[gap.end() :])
        for spelling in (title[gap.end() :], tail, tail.replace("_", " ")):
            if _role_of_unit(spelling):
                return title[: gap.start()], spelling
    return title.replace("(r)", ""), None


def _role_of_unit(unit: str) -> Role | None:
    return next((role for role, kind in DIMENSIONS.items() if units.usual_factor(unit, kind)), None)
