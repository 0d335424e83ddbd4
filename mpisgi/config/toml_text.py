"""TOML as text: reading it as people save it, and writing values."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit

from mpisgi.errors import InputError

_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0\u202f\u2212", '"""\'\'  -')


def parse_toml(text: str) -> dict[str, Any]:
    """The tables of a TOML text. An InputError names the line at fault."""
    text = re.sub(r"\r+\n?", "\n", text.removeprefix("\ufeff"))
    if excess := _excess(text):
        raise InputError(f"It has {excess}, which is past the limit. Is it the right file?")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Curly quotes, hard spaces and code fences come with text pasted from a document.
            text = re.sub(r"(?m)^```\w*$", "", text.translate(_TYPOGRAPHY))
            return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), text)) from None


def parse_value(text: str) -> Any:
    """One value in TOML, or the text itself if it is none, as when its quotes are left out."""
    if excess := _excess(text):
        raise InputError(f"A value has {excess}, which is past the limit.")
    try:
        (parsed,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    return parsed


def _excess(text: str) -> str | None:
    """What would keep the parser busy for minutes. The numbers of stored tables are within these limits."""
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,99}+"|'[^'\n]{0,99}+')[ \t]*+){32}""", text):
        return "a name of more than 32 dotted parts"
    if text.count(",") + text.count("\n") > 700_000:
        return "more than 700,000 values or lines"
    if text.count("[") + text.count("{") + text.count("=") - 2 * text.count("==") > 50_000:
        return "more than 50,000 keys, lists and tables"
    return None


def _explain(error: str, text: str) -> str:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", error)
    number = int(place[1]) if place else len(lines)
    line = "".join(char for char in lines[number - 1].strip()[:80] if char.isprintable())
    value = line.partition("=")[2].partition("#")[0].strip()
    if re.fullmatch(r"[-+]?\d+,\d.*", value):
        remedy = (
            "A comma could be a decimal comma or separate thousands: write a decimal point, no separators."
        )
    elif "overwrite" in error or "twice" in error:
        remedy = "Give each section and key once."
    elif "\\" in value:
        remedy = "Write a path with forward slashes."
    elif value.lower() in ("true", "false"):
        remedy = "Write true and false in lower case."
    elif re.fullmatch(r"[-+]?(\.\d+|\d+\.)([eE][-+]?\d+)?", value):
        remedy = "Write a digit on each side of the decimal point."
    elif value and value[0] not in "\"'[{":
        remedy = f'Put a word, or a number with its unit, in quotes: "{value}".'
    else:
        remedy = "`mpisgi init` prints a valid configuration to start from."
    return f"Line {number} is not valid TOML: `{line}` ({error.partition(' (at ')[0]}). {remedy}"


def format_value(value: object, ascii_only: bool = True) -> str:
    """A value in TOML. Escaping to ASCII lets the text pass through any locale and HDF5 attribute."""
    if isinstance(value, list | tuple):  # tomlkit would take seconds over the rows of a long table
        return f"[{', '.join(format_value(item, ascii_only) for item in value)}]"
    if isinstance(value, Mapping):
        pairs = (f"{name} = {format_value(item, ascii_only)}" for name, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if not isinstance(value, str | int):
        return str(value)
    text = tomlkit.item(value).as_string().encode(errors="replace").decode()
    return re.sub(r"[^\0-\x7f]", lambda char: f"\\U{ord(char[0]):08X}", text) if ascii_only else text
