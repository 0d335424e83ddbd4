"""The release number, which every file that a run writes records."""

__version__ = "0.2.0"
