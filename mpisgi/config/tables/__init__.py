"""Profile tables, as people save them."""

from mpisgi.config.tables.profile import profile_from_columns, read_table

__all__ = ["profile_from_columns", "read_table"]
