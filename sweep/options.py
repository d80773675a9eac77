"""Spelling options in messages as the user would type them, in a shell or in Python.

Messages are written for the command line, as in "Use --force". Unless a command is running, they
are shown with the arguments of the Python functions instead, as in "Use force=True".
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_OPTIONS_WITH_VALUES = (
    "at|device|dpi|epsilon|figure|format|output|samples|scheduler|seed|set|strategy|width"
)
_SWITCHES = {
    "--force": "force=True",
    "--dry-run": "dry_run=True",
    "--quiet": "quiet=True",
    "--plot": "plot=True",
    "--no-title": "title=False",
    "-o": "output=",
}


def _removals(found: re.Match[str]) -> str:
    keys = re.findall(r"--set (\S+)=null", found[0])
    return "set={" + ", ".join(f'"{key}": None' for key in keys) + "}"


# Applied in this order, each at the start of a word.
_REWRITES = (
    (r"--set \S+=null(?: --set \S+=null)*", _removals),
    (r"--set, give it null", "set=, give it None"),
    (r"(To remove the key, give it) null", r"\1 None"),
    (r"--(set|at) ([\w.]+)=(VALUE|[\d.]*\d)", r'\1={"\2": \3}'),
    (r"--set ([\w.]+)=([\w-]+)", r'set={"\1": "\2"}'),
    (r"--(device|format) (cpu|gpu|auto|html|png|pdf|svg)\b", r'\1="\2"'),
    (r"--format (json|csv|latex)\b(?![^`]*`)", r"`sweep show --format \1`"),
    (rf"--({_OPTIONS_WITH_VALUES})(?=(?: \S+)?: )", r"\1"),
    (rf"--({_OPTIONS_WITH_VALUES})\b(?! (?:json|csv|latex)`)", r"\1="),
    (f"(?:{'|'.join(_SWITCHES)})(?![\\w-])", lambda found: _SWITCHES[found[0]]),
    (r"`sweep (run|explain|verify|plot)`", r"sweep.\1"),
)
_QUOTED = re.compile(r"((?<!\w)'[^']*'(?!\w))")

_is_command_line = False


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Leave messages as they are written while a command runs."""
    global _is_command_line
    before, _is_command_line = _is_command_line, True
    try:
        yield
    finally:
        _is_command_line = before


def as_typed(message: str) -> str:
    """Return a message with its options as its reader would type them. Quoted text is kept."""
    if _is_command_line:
        return message
    parts = _QUOTED.split(message)
    for pattern, replacement in _REWRITES:
        parts[::2] = [re.sub(rf"(?<![^\s(]){pattern}", replacement, part) for part in parts[::2]]
    return "".join(parts)
