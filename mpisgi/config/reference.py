"""The schema as text for people: the files of `mpisgi init`, and the manual's table of keys."""

import textwrap

from pydantic_core import PydanticUndefined

from mpisgi.config.config import format_block
from mpisgi.config.kinds import Choice
from mpisgi.config.loading import loads, preset_text
from mpisgi.config.planets import PLANET_KEYS
from mpisgi.config.section import Key
from mpisgi.config.settings import SECTIONS
from mpisgi.config.toml_text import format_value

_DEFAULT_DISK = """\
# A disk by the numbers that a paper gives. These are the defaults, so any line can be left out.

[star]
mass = "1 Msun"
luminosity = "1 Lsun"       # heats the disk; or give gas.temperature, which is that at 100 au

[gas]
mass = "0.01 Msun"
taper_radius = "60 au"      # Sigma falls as exp(-r / taper_radius) / r

[dust]
to_gas = 0.01
# grain_radius = "1 mm"     # holds the grains at one size; otherwise they grow from 1 um

[turbulence]
alpha = 1e-3

[time]
end = "1 Myr"
"""

_INTRODUCTION = """\
# A quantity with a dimension is a string with its unit. A key behind a # is unset, and shows an example or
# the value that it now takes. `mpisgi check FILE` validates this file.
"""


def short_configuration(preset: str | None) -> str:
    """A file with only the keys that matter: those of a preset, or else of the default disk."""
    text = _DEFAULT_DISK if preset is None else preset_text(preset)
    if preset == "paper-fast":
        text = text.replace("\n\n", '\n\npreset = "paper-fast"\n\n', 1)
    return f"{text}\n# `mpisgi init --all` explains every other key.\n"


def _remarks(section: str, key: Key, mark: str = "") -> str:
    rivals = [f"{mark}{rival}{mark}" for rival in SECTIONS[section].rivals(key.name)]
    return key.meaning + (f" Not with {', '.join(rivals)}." if rivals else "")


def commented_configuration(preset: str | None) -> str:
    """The same file with every key, each under a comment."""
    text = short_configuration(preset)
    config = loads(text)
    lines = [text.partition("\n\n")[0], "#", _INTRODUCTION]
    if config.defaults == "paper":
        lines.append('preset = "paper-fast"\n')
    for section, schema in SECTIONS.items():
        values = config[section]
        lines.append(f"[{section}]")
        for key in schema.declared():
            comment = _remarks(section, key)
            if isinstance(key.kind, Choice):
                comment += f" Takes {key.kind.takes}."
            if key.unset:
                comment += f" If unset: {key.unset}."
            lines += textwrap.wrap(comment, 108, initial_indent="# ", subsequent_indent="# ")
            active = key.name in values and key.name in config.given[section]
            shown = values.get(key.name, key.default if key.example is None else key.example)
            lines += [f"{'' if active else '# '}{key.name} = {format_value(shown)}", ""]
    lines += ["# Each planet has a table of its own.", "# [[planets]]"]
    for key in PLANET_KEYS.values():
        lines.append(f"#   {key.name} = {format_value(key.example or key.default):<12}# {key.meaning}")
    for planet in config["planets"]:
        lines += ["", format_block("[planets]", planet)]
    lines.append("")
    return "\n".join(lines)


def key_tables() -> str:
    """Markdown with a table for each section."""
    lines = []
    for section, schema in SECTIONS.items():
        lines += [f"### [{section}]", "", "| key | default | takes | meaning |", "|---|---|---|---|"]
        for key in schema.declared():
            default = key.unset or ("unset" if key.default is None else f"`{format_value(key.default)}`")
            lines.append(f"| `{key.name}` | {default} | {key.kind.takes} | {_remarks(section, key, '`')} |")
        lines.append("")
    lines += ["### [[planets]]", "", "| key | default | takes | meaning |", "|---|---|---|---|"]
    for key in PLANET_KEYS.values():
        default = key.unset or ("must be given" if key.default is PydanticUndefined else f'`"{key.default}"`')
        lines.append(f"| `{key.name}` | {default} | {key.kind.takes} | {key.meaning} |")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    print(key_tables())
