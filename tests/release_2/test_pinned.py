"""Release 2.0 keeps working.

A later release may add a key, an optional argument or a flag, but may change or drop none.
"""

import re
import tomllib

import pytest

from tests.helpers import ROOT
from tests.pins import NO_DEFAULT, ROUNDING, assert_kept, read_pinned
from tests.release_2.observed import FOLDER, INTERFACE, QUESTIONS, config_of, observe, signatures

pytestmark = pytest.mark.long

PINNED = read_pinned(FOLDER)

# Two results that are each as accurate as the manual says may differ by twice that.
FINITE_POPULATION = {"rel": 2e-9, "abs": 2e-9}
INFINITE_POPULATION = {"rel": 2e-6, "abs": 2e-6}
BASIN_SHARE = {"abs": 2e-9}
# Orbits are integrated to 1e-5 a step, and those that are stored serve only to be drawn.
ORBIT = {"abs": 1e-3}


def tolerance_with(population):
    """Return a function that says how far the float at some place may move."""

    def tolerance(place):
        keys = " ".join(map(str, place))
        if "settings" in place or "attributes" in place:
            return ROUNDING
        if re.search("abundance|mean_|population", keys):
            return population
        if "simplex_orbit" in place:
            return ORBIT
        if "basin" in place or "basin_undecided" in place:
            return BASIN_SHARE
        return ROUNDING

    return tolerance


@pytest.mark.parametrize("job", QUESTIONS)
def test_a_job_gives_what_it_gave(job):
    population = INFINITE_POPULATION if job == "replicator" else FINITE_POPULATION
    assert_kept(PINNED["jobs"][job], observe(job), tolerance_with(population))


@pytest.mark.parametrize("part", INTERFACE)
def test_the_interface_gives_what_it_gave(part):
    assert_kept(PINNED["interface"][part], INTERFACE[part](), tolerance_with(FINITE_POPULATION))


def test_new_arguments_are_optional():
    for function, now in signatures().items():
        was = PINNED["interface"]["signatures"][function]
        for name, (_, default) in now["arguments"].items():
            assert name in was["arguments"] or default != NO_DEFAULT, f"{function}: {name}"


LATER_KEYS = {"cooperation", "rounds"}


def test_every_key_in_the_manual_is_used_by_a_job():
    """Each table of keys in the manual describes a job, one of its sections, or a game."""

    def keys_in(tables):
        return {key for table in tables for key in table}

    jobs = [tomllib.loads(config_of(job).read_text("utf-8")) for job in QUESTIONS]
    games = [tomllib.loads(path.read_text("utf-8")) for path in FOLDER.glob("games/*.toml")]
    used = [keys_in(jobs), keys_in(games)]
    used += [keys_in(job.get(section, {}) for job in jobs) for section in ("basins", "population")]

    pages = [
        (ROOT / "docs" / name).read_text("utf-8")
        for name in ("config.md", "games.md", "population.md")
    ]
    tables = re.findall(r"^\| Key \|.*\n((?:\|.*\n)+)", "\n".join(pages), re.MULTILINE)
    assert len(tables) >= len(used)
    for table in tables:
        first_column = " ".join(row.split("|")[1] for row in table.splitlines())
        documented = set(re.findall(r"`\[?(\w+)\]?`", first_column)) - LATER_KEYS
        unused = min((documented - keys for keys in used), key=len)
        assert documented and not unused
