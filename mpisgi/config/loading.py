"""From a preset's name, a file, a dictionary or TOML text to a Config."""

import difflib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from mpisgi.config.config import Config, build
from mpisgi.config.document import Document, checked_names, layered, nested
from mpisgi.config.files import locate, read_text
from mpisgi.config.migrations import migrated
from mpisgi.config.source import ConfigSource, DumpReader, StoredTable
from mpisgi.config.toml_text import parse_toml
from mpisgi.errors import InputError, blamed_on

PRESETS = (
    "paper",
    "paper-fast",
    "ring-benchmark",
    "quickstart",
    "drifting",
    "turbulent",
    "young-disk",
    "planet-gap",
    "growing-disk",
)

Overrides = Mapping[str, object] | None


def preset_text(name: str) -> str:
    """The TOML of a preset."""
    return (Path(__file__).with_name("presets") / f"{name}.toml").read_text(encoding="utf-8")


def load(
    source: str | Path | Mapping[str, Any] | Config | None = None,
    overrides: Overrides = None,
    *,
    read_dump: DumpReader | None = None,
    stored_table: StoredTable | None = None,
) -> Config:
    """Load a preset, a file or a dictionary; None is `paper`. Overrides are keyed "section.key"."""
    if isinstance(source, Config):
        return source.with_overrides(overrides) if overrides else source
    origin = partial(ConfigSource, read_dump=read_dump, stored_table=stored_table)
    if isinstance(source, Mapping):
        return _built(nested(source), overrides, origin("run", Path.cwd()))
    source = "paper" if source is None else source
    path = locate(source, Path())
    preset = str(source).lower().replace("_", "-")
    if source in PRESETS or (preset in PRESETS and not path.is_file()):
        return _built({"preset": preset}, overrides, origin(preset, Path.cwd()))
    if path.name == str(source) and not path.suffix and not path.exists():
        raise InputError(f"There is no file or preset {source}. {_list_of_presets(preset)}")
    text = read_text(path)
    if path.name == "config.toml" and path.with_name("snapshots").is_dir():  # a run stored it
        text = migrated(text)
    with blamed_on(str(path)):
        return _built(parse_toml(text), overrides, origin(path.stem, path.absolute().parent))


def loads(text: str, overrides: Overrides = None, *, read_dump: DumpReader | None = None) -> Config:
    """Load TOML text, whose paths count from the working directory."""
    return _built(parse_toml(text), overrides, ConfigSource("run", Path.cwd(), read_dump))


def loads_stored(text: str, overrides: Overrides = None) -> Config:
    """Load the text that a run of any release stored, with the physics that the run had."""
    return loads(migrated(text), overrides)


def _built(tables: Mapping[str, Any], overrides: Overrides, origin: ConfigSource) -> Config:
    overrides = dict(overrides or {})
    if "preset" in overrides:
        tables = {**tables, "preset": overrides.pop("preset")}
    document, defaults = _on_its_preset(tables)
    return build(document, overrides, defaults, origin)


def _on_its_preset(tables: Mapping[str, Any]) -> tuple[Document, str]:
    """A file's keys laid over those of the preset that it names, and the name of its table of defaults."""
    own = checked_names({section: values for section, values in tables.items() if section != "preset"})
    if "preset" not in tables:
        return layered(checked_names({}), own), "real disk"
    preset = str(tables["preset"]).strip(" \"'").lower().replace("_", "-")
    if preset not in PRESETS:
        raise InputError(f"There is no preset {tables['preset']}. {_list_of_presets(preset)}")
    document, defaults = _on_its_preset(parse_toml(preset_text(preset)))
    if preset == "paper-fast":
        defaults = "paper"
        if any(own.values()):  # The times of the paper's figures mean nothing in another disk.
            del document["output"]["times"]
    return layered(document, own), defaults


def _list_of_presets(wanted: str) -> str:
    nearest = difflib.get_close_matches(wanted, PRESETS, 1)
    return f"{f'Did you mean {nearest[0]}? ' if nearest else ''}The presets are {', '.join(PRESETS)}."
