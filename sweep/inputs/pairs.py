"""Cells that give both players' payoffs, such as "(3, 0)" or [3, 0]."""

import re

from sweep.inputs.matrix import as_list

_SEPARATOR = re.compile("[,;]")
_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]")


def split_pair(cell: object) -> tuple[object, object] | None:
    """Return the row player's and the column player's payoff, or None if a cell is no pair."""
    if not isinstance(cell, str):
        both = as_list(cell)
        return (both[0], both[1]) if len(both) == 2 else None
    text = cell.strip()
    candidates = [text]
    if bracketed := _BRACKETED.fullmatch(text):
        candidates.insert(0, bracketed[1] or bracketed[2] or "")
    for candidate in candidates:
        sides = [side.strip() for side in _SEPARATOR.split(candidate)]
        if len(sides) == 2 and all(side and _is_balanced(side) for side in sides):
            return sides[0], sides[1]
    return None


def _is_balanced(text: str) -> bool:
    """Whether every bracket that is closed was opened before, and none stays open."""
    depth = 0
    for bracket in re.findall("[()]", text):
        depth += 1 if bracket == "(" else -1
        if depth < 0:
            return False
    return depth == 0
