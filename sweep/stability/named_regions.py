"""Named regions: the table [regions]."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Bool, Flags, Int, Signs
from sweep.inputs.section import Section
from sweep.stability.residents import Residents

MAX_REGIONS = 256
REGION_KEYS = ("ess", "not_ess", "efficient", "not_efficient")


@dataclass(frozen=True)
class NamedRegion:
    """The points where all of these residents have, or lack, a property."""

    ess: tuple[int, ...]
    not_ess: tuple[int, ...]
    efficient: tuple[int, ...]
    not_efficient: tuple[int, ...]

    def holds(
        self, residents: Sequence[int], phases: Int[Signs, "phase 2 resident"]
    ) -> Bool[Flags, " phase"]:
        """`phases` says first who stands and then who is efficient."""
        inside = np.ones(len(phases), bool)
        for key in REGION_KEYS:
            flags = phases[:, int(key.endswith("efficient"))]
            for resident in getattr(self, key):
                has = flags[:, np.equal(residents, resident)].any(axis=1)
                inside &= has != key.startswith("not_")
        return inside

    def config(self, residents: Residents) -> dict[str, list[str]]:
        lists = ((key, getattr(self, key)) for key in REGION_KEYS)
        return {key: list(map(residents.name, listed)) for key, listed in lists if listed}


def read_regions(table: Section, residents: Residents) -> dict[str, NamedRegion]:
    if len(table.values) > MAX_REGIONS:
        raise table.error(None, f"has {len(table.values):,} entries; the limit is {MAX_REGIONS}.")
    table, regions = table.with_checked_keys(), {}
    for name in table:
        entry = table.section(name).with_checked_keys(REGION_KEYS)
        lists = [
            tuple(residents.find(each, entry.where(key)) for each in entry.as_list(key))
            for key in REGION_KEYS
        ]
        if not any(lists):
            raise entry.error(None, f"lists no strategy. Give one of {', '.join(REGION_KEYS)}.")
        regions[name] = NamedRegion(*lists)
    return regions
