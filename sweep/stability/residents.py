"""Residents, and how they are numbered and named.

A resident is whatever may be stable: a strategy or, under stability = "mixed", the support of a
mixture. A single strategy is numbered by its index. A support of several is numbered by the count
of strategies plus 2^n for each member n.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.inputs import words


def support_number(members: Iterable[int], size: int) -> int:
    """Return the number of the resident with these members, among `size` strategies."""
    distinct = set(members)
    if len(distinct) == 1:
        return distinct.pop()
    return size + sum(1 << member for member in distinct)


def members_of(resident: int, size: int) -> list[int]:
    """Return a resident's members in order. This is the inverse of `support_number`."""
    if resident < size:
        return [resident]
    bits = resident - size
    return [member for member in range(size) if bits & (1 << member)]


@dataclass(frozen=True)
class Residents:
    """Translates between the numbers of a job's residents and what people read and type."""

    job: Job
    mixed: bool
    """Whether a resident may have several members."""

    def members(self, resident: int) -> list[int]:
        return members_of(resident, self.job.strategies.size)

    def spell(self, resident: int) -> str:
        """Return the members' entries, as in "C D + D D"."""
        return " + ".join(map(self.job.strategies.spell, self.members(resident)))

    def name(self, resident: int) -> str:
        """Return the members' names, with the entries of any that has none."""
        return " + ".join(map(self.job.name_of, self.members(resident)))

    def find(self, typed: object, where: str) -> int:
        """Return the resident that a user means: a strategy, or several joined by plus signs."""
        job = self.job
        try:
            return job.find_strategy(typed, where)
        except InputError:
            if not (self.mixed and isinstance(typed, str) and "+" in typed):
                raise
        size = job.strategies.size
        # Names and actions may hold a plus themselves, so try the whole text first.
        supports = [n for n in range(size, size + 2**size) if len(self.members(n)) > 1]
        by_text = {self.name(support): support for support in supports}
        by_text |= {self.spell(support): support for support in supports}
        if matched := words.match(typed, by_text):
            return by_text[matched]
        parts = re.split(r" \+ " if " + " in typed else r"\+", typed)
        return support_number((job.find_strategy(part, where) for part in parts), size)
