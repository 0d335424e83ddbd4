"""The numbers of a sweep's profiles, which let it resume after a profile's file has gone."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mpisgi.config import Config
from mpisgi.config.profile_table import ProfileTable
from mpisgi.storage.durable import replace_text, writing
from mpisgi.storage.reader import stored_table


class SweepTables:
    """A case that has begun has its own tables. The others share a file in DIR/profiles for each table."""

    def __init__(self, sweep: Path) -> None:
        self._folder = sweep / "profiles"
        self._known: dict[Path, ProfileTable] = {}

    def stored(self, case: Path, values: Mapping[str, str], _name: str, fluid: str) -> ProfileTable | None:
        """The table of a fluid in the case with these varied `values`, if an earlier job has kept it."""
        file = self._file(values, fluid)
        if (own := stored_table(case, fluid)) is not None:
            self._known.setdefault(file, own)
            return own
        if file not in self._known:
            with suppress(OSError, ValueError):
                self._known[file] = ProfileTable.model_validate_json(file.read_bytes())
        return self._known.get(file)

    def keep(self, values: Mapping[str, str], config: Config) -> None:
        """Write the tables of one case, unless this object has done so for another that shares them."""
        for fluid in ("gas", "dust"):
            file, table = self._file(values, fluid), getattr(config, fluid).table
            if table is not None and file not in self._known:
                with writing(file):
                    self._folder.mkdir(parents=True, exist_ok=True)
                replace_text(file, table.model_dump_json())
                self._known[file] = table

    def _file(self, values: Mapping[str, str], fluid: str) -> Path:
        """Cases share a table unless they differ in how it is read, or in the edges that it is cut to."""
        deciding = (f"{fluid}.profile", "grid.inner", "grid.outer")
        text = repr(sorted(item for item in values.items() if item[0].startswith(deciding)))
        return self._folder / f"{fluid}-{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
