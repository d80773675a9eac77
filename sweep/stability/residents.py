"""What can stand: a strategy or, under `mixed`, a support.

Each is known by a number. A single strategy keeps its index, and a support of several has the
number of strategies plus a bit for each member.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.inputs import words


def support_number(members: Iterable[int], size: int) -> int:
    distinct = set(members)
    return min(distinct) if len(distinct) == 1 else size + sum(1 << n for n in distinct)


def members_of(resident: int, size: int) -> list[int]:
    if resident < size:
        return [resident]
    return [n for n in range(size) if (resident - size) >> n & 1]


@dataclass(frozen=True)
class Residents:
    job: Job
    mixed: bool

    def members(self, resident: int) -> list[int]:
        return members_of(resident, self.job.strategies.size)

    def spell(self, resident: int) -> str:
        return " + ".join(map(self.job.strategies.spell, self.members(resident)))

    def name(self, resident: int) -> str:
        return " + ".join(map(self.job.name_of, self.members(resident)))

    def find(self, typed: object, where: str) -> int:
        job = self.job
        try:
            return job.find_strategy(typed, where)
        except InputError:
            if not (self.mixed and isinstance(typed, str) and "+" in typed):
                raise
        size = job.strategies.size
        # Names and actions may hold a plus themselves, so try the whole text first.
        supports = [n for n in range(size, size + 2**size) if len(self.members(n)) > 1]
        texts = {text(n): n for text in (self.name, self.spell) for n in supports}
        if found := words.match(typed, texts):
            return texts[found]
        parts = re.split(r" \+ " if " + " in typed else r"\+", typed)
        return support_number((job.find_strategy(part, where) for part in parts), size)
