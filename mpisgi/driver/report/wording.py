"""The words for each code of a warning. A notice's facts fill the braces."""

from mpisgi.errors import Notice

WORDS: dict[str, str] = {}


def in_words(notice: Notice | str) -> str:
    """What is wrong, and which key would help."""
    return notice if isinstance(notice, str) else WORDS[notice.code].format(**notice.facts)
