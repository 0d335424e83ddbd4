"""The one reader of tables: `formats` turns a file into columns, and `choice` columns into quantities."""
