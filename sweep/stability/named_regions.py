"""The config's table [regions]: parts of the grid that are named by who is stable in them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from sweep.arrays import Bool, Flags, Int, Signs
from sweep.inputs.section import Section
from sweep.stability.residents import Residents

MAX_REGIONS = 256
REGION_KEYS = ("ess", "not_ess", "efficient", "not_efficient")


@dataclass(frozen=True)
class NamedRegion:
    """The points at which every listed resident is, or is not, stable or efficient."""

    ess: tuple[int, ...]
    not_ess: tuple[int, ...]
    efficient: tuple[int, ...]
    not_efficient: tuple[int, ...]

    def holds(
        self, residents: Sequence[int], phases: Int[Signs, "phase 2 resident"]
    ) -> Bool[Flags, " phase"]:
        """Return whether each phase is in the region.

        `phases` flags which of `residents` are stable, and then which are efficient. Any other
        resident is stable in none of them.
        """
        stable, efficient = phases[:, 0], phases[:, 1]
        inside = np.ones(len(phases), bool)
        for listed, flags, wanted in (
            (self.ess, stable, True),
            (self.not_ess, stable, False),
            (self.efficient, efficient, True),
            (self.not_efficient, efficient, False),
        ):
            for resident in listed:
                is_flagged = flags[:, np.equal(residents, resident)].any(axis=1)
                inside &= is_flagged == wanted
        return inside

    def config(self, residents: Residents) -> dict[str, list[str]]:
        """Return the table that `read_regions` would turn into this region."""
        lists = asdict(self).items()
        return {key: list(map(residents.name, listed)) for key, listed in lists if listed}


def read_regions(table: Section, residents: Residents) -> dict[str, NamedRegion]:
    """Check the table [regions], and return each region under its name."""
    if len(table.values) > MAX_REGIONS:
        raise table.error(None, f"has {len(table.values):,} entries; the limit is {MAX_REGIONS}.")
    table = table.with_checked_keys()
    regions = {}
    for name in table:
        section = table.section(name).with_checked_keys(REGION_KEYS)
        lists = [
            tuple(residents.find(typed, section.where(key)) for typed in section.as_list(key))
            for key in REGION_KEYS
        ]
        if not any(lists):
            raise section.error(None, f"lists no strategy. Give one of {', '.join(REGION_KEYS)}.")
        regions[name] = NamedRegion(*lists)
    return regions
