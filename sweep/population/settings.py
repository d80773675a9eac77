"""The table [population]."""

from dataclasses import dataclass
from fractions import Fraction

from sweep.config.axes import read_point
from sweep.config.job import GridVariable, Job
from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.inputs.section import Section
from sweep.model.strategies.sets import StrategyList

MAX_SIZE = 10**6
MAX_SELECTION = 10**9
MAX_AT_ONCE = 8192
"""Strategies in the exact chain or the replicator, both of which hold every pair."""

_FINITE = ("selection", "invasion", "steps", "mutants", "seed")
_SIMULATED = ("mutants", "seed")
_INFINITE = ("time", "mutation")


def read_size(value: object, where: str) -> Fraction:
    if _is_infinite(value):
        raise InputError(f'{where}: "infinite" cannot stand here. Give it as population.size.')
    if isinstance(value, str) and not numbers.looks_like_number(value):
        raise InputError(f'{where}: {words.quote(value)} is no size. Give a number or "infinite".')
    return Fraction(numbers.read_integer(value, 2, MAX_SIZE, where))


def read_selection(value: object, where: str) -> Fraction:
    return _between(value, MAX_SELECTION, where)


VARIABLES = {
    "size": GridVariable("population.size", "population size", read_size, None),
    "selection": GridVariable(
        "population.selection",
        "strength of selection",
        read_selection,
        (Fraction(0), Fraction(MAX_SELECTION)),
    ),
}


@dataclass(frozen=True)
class PopulationSettings:
    size: Fraction | None = None
    """None if it is swept, or infinite."""
    selection: Fraction | None = None
    """Likewise."""
    invasion: tuple[Fraction, ...] | None = None
    steps: int | None = None
    mutants: str = "pure"
    seed: int = 0
    infinite: bool = False
    time: Fraction = Fraction(1000)
    mutation: Fraction = Fraction(0)

    def among(self, job: Job) -> str:
        return (
            f"probabilistic {job.strategies.kind} strategies"
            if self.continuous
            else job.strategies_text
        )

    @property
    def continuous(self) -> bool:
        return self.mutants != "pure"

    def largest_size(self, job: Job) -> int:
        return int(self.size or job.axes[job.swept.index("size")].high)

    def config(self, job: Job) -> dict[str, object]:
        plain = numbers.toml_value
        if self.infinite:
            return {"size": "infinite", "time": plain(self.time), "mutation": plain(self.mutation)}
        fixed = {"size": self.size, "selection": self.selection}
        table: dict[str, object] = {key: plain(x) for key, x in fixed.items() if x is not None}
        if self.steps:
            table |= {"steps": self.steps, "mutants": self.mutants, "seed": self.seed}
        if self.invasion is not None:
            table["invasion"] = dict(zip(job.swept, map(plain, self.invasion), strict=True))
        return table


def read_settings(table: Section, job: Job) -> PopulationSettings:
    table = table.with_checked_keys(("size", *_FINITE, *_INFINITE))
    in_grid = {*job.swept, *job.fixed_variables} & set(VARIABLES) - set(job.game.parameters)
    for name in sorted(in_grid & set(table)):
        raise table.error(name, "stands under [grid] too. Remove one; with --set, give it null.")
    for name in VARIABLES:
        if isinstance(table.values.get(name), dict | list | tuple):
            raise table.error(name, "takes one number here. To sweep it, put it under [grid].")
    if "size" not in in_grid and _is_infinite(table.required("size", "100")):
        return _infinite(table, job, in_grid)
    _refuse(table, _INFINITE, 'only applies with size = "infinite". Remove it.')

    def fixed(name: str) -> Fraction | None:
        if name in in_grid:
            return job.fixed_variables.get(name)
        return VARIABLES[name].read(table.values.get(name, 1), table.where(name))

    size, selection = fixed("size"), fixed("selection")
    invasion = read_point(table.section("invasion"), job.axes) if "invasion" in table else None
    if invasion and size is None:
        read_size(invasion[job.swept.index("size")], table.where("invasion", "size"))
    if "steps" not in table:
        _refuse(table, _SIMULATED, "only applies to a simulation. Add steps, as in steps = 1e6.")
        _check_count(table, job, "the exact chain")
        return PopulationSettings(size, selection, invasion if job.axes else ())

    kinds, where = ("pure", "uniform", "arcsine"), table.where("mutants")
    mutants = words.choose(table.values.get("mutants", "pure"), kinds, "kind of mutants", where)
    if mutants != "pure":
        _refuse(table, ("invasion",), f"{mutants} mutants have no diagram. Remove it, or mutants.")
        if isinstance(job.strategies, StrategyList):
            raise table.error(
                "mutants",
                f"{mutants} mutants come from a whole class, and not from a list. Name a class, "
                'as in strategies = "memory-one".',
            )
    steps, seed = table.integer("steps", 100, 10**13, 0), table.integer("seed", 0, 2**63 - 1, 0)
    return PopulationSettings(size, selection, invasion, steps, mutants, seed)


def _infinite(table: Section, job: Job, in_grid: set[str]) -> PopulationSettings:
    _refuse(table, _FINITE, 'does not apply with size = "infinite". Remove it, or give a size.')
    if in_grid:
        raise table.error(
            "size", 'an "infinite" population has no selection. Remove that from [grid].'
        )
    _check_count(table, job, "an infinite population")
    time = _between(table.values.get("time", PopulationSettings.time), 10**9, table.where("time"))
    if time == 0:
        raise table.error("time", "is 0. Give a positive time, such as 1000.")
    mutation = _between(table.values.get("mutation", 0), 10**6, table.where("mutation"))
    return PopulationSettings(infinite=True, time=time, mutation=mutation)


def _check_count(table: Section, job: Job, method: str) -> None:
    if job.strategies.size > MAX_AT_ONCE:
        raise table.error(
            None,
            f"{job.strategies_text} are too many for {method}; the limit is {MAX_AT_ONCE:,}. Simulate a "
            "finite population instead, as in size = 100 and steps = 1e6, or list some strategies.",
        )


def _refuse(table: Section, keys: tuple[str, ...], reason: str) -> None:
    for key in keys:
        if key in table:
            raise table.error(key, reason)


def _is_infinite(value: object) -> bool:
    return bool(words.match(str(value)[:20], ["infinite", "infinity", "inf"]))


def _between(value: object, most: int, where: str) -> Fraction:
    number = numbers.read_number(value, where)
    if not 0 <= number <= most:
        raise InputError(f"{where}: found {numbers.format_number(number)}; give 0 to {most:,}.")
    return number
