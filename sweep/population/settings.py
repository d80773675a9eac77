"""The settings of the table [population], and reading them from a config."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from sweep.config.axes import read_point
from sweep.config.job import GridVariable, Job
from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.inputs.section import Section
from sweep.model.game.expression import is_formula
from sweep.model.game.game import MAX_REPEATED_ACTIONS
from sweep.model.strategies.listed import StrategyList
from sweep.population.tied import TiedSetting

MAX_SIZE = 10**6
MAX_SELECTION = 10**9
MAX_STRATEGIES = 8192
"""The most strategies in the exact chain or the replicator equation, which hold every pair."""

_MIN_STEPS, _MAX_STEPS = 100, 10**13
_MAX_SEED = 2**63 - 1
_MAX_TIME = 10**9
_MAX_MUTATION = 10**6

_FINITE_KEYS = ("selection", "invasion", "steps", "mutants", "seed")
_SIMULATION_KEYS = ("mutants", "seed")
_INFINITE_KEYS = ("time", "mutation")
_KINDS_OF_MUTANTS = ("pure", "uniform", "arcsine")


def _read_size(value: object, where: str) -> Fraction:
    if _means_infinite(value):
        raise InputError(f'{where}: "infinite" is not allowed here. Give it as population.size.')
    if isinstance(value, str) and not numbers.looks_like_number(value):
        raise InputError(
            f'{where}: {words.quote(value)} is not a size. Give a number or "infinite".'
        )
    return Fraction(numbers.read_integer(value, 2, MAX_SIZE, where))


def _read_selection(value: object, where: str) -> Fraction:
    return _read_non_negative(value, MAX_SELECTION, where)


VARIABLES = {
    "size": GridVariable("population.size", "population size", _read_size, None),
    "selection": GridVariable(
        "population.selection",
        "strength of selection",
        _read_selection,
        (Fraction(0), Fraction(MAX_SELECTION)),
        may_be_tied=True,
    ),
}
"""The settings that may be given under [grid] instead."""


@dataclass(frozen=True)
class PopulationSettings:
    """The keys of [population]. Those that do not apply to the method keep their defaults."""

    size: Fraction | None = None
    """N. It is None if it is swept, or if the population is infinite."""
    selection: Fraction | TiedSetting | None = None
    """Beta. It is None if it is swept, or if the population is infinite."""
    invasion: tuple[Fraction, ...] | None = None
    """The point of the invasion diagram, or None for no diagram. It is () if there are no axes."""
    steps: int | None = None
    """How many mutants to simulate at each point, or None if this is not a simulation."""
    mutants: str = "pure"
    """The distribution from which a simulation draws its mutants."""
    seed: int = 0
    infinite: bool = False
    time: Fraction = Fraction(1000)
    """For how long the replicator equation is integrated."""
    mutation: Fraction = Fraction(0)
    """The mutation rate in the replicator equation."""

    @property
    def continuous(self) -> bool:
        """Whether mutants are probabilistic strategies, drawn from a continuous distribution."""
        return self.mutants != "pure"

    @property
    def tied(self) -> dict[str, TiedSetting]:
        """The settings that are tied to the parameters, by their keys."""
        return {key: each for key, each in vars(self).items() if isinstance(each, TiedSetting)}

    def check_point(self, point: Sequence[Fraction]) -> None:
        """Refuse a point off the grid at which a tied setting has no valid value."""
        for setting in self.tied.values():
            setting.check_point(point)

    def strategies_text(self, job: Job) -> str:
        """Return in words which strategies can occur in the population."""
        if self.continuous:
            return f"probabilistic {job.strategies.kind} strategies"
        return job.strategies_text

    def largest_size(self, job: Job) -> int:
        """Return the largest N in the grid of a finite population."""
        if self.size is None:
            return int(job.axes[job.swept.index("size")].high)
        return int(self.size)

    def config(self, job: Job) -> dict[str, object]:
        """Return the table that `read_settings` would turn into these settings."""
        if self.infinite:
            time, mutation = numbers.toml_value(self.time), numbers.toml_value(self.mutation)
            return {"size": "infinite", "time": time, "mutation": mutation}
        table: dict[str, object] = {}
        if self.size is not None:
            table["size"] = numbers.toml_value(self.size)
        if isinstance(self.selection, TiedSetting):
            table["selection"] = self.selection.text
        elif self.selection is not None:
            table["selection"] = numbers.toml_value(self.selection)
        if self.steps:
            table |= {"steps": self.steps, "mutants": self.mutants, "seed": self.seed}
        if self.invasion is not None:
            coordinates = map(numbers.toml_value, self.invasion)
            table["invasion"] = dict(zip(job.swept, coordinates, strict=True))
        return table


def check_has_abundances(job: Job, where: object) -> None:
    """Refuse to give the abundance of a strategy from a class that is too large to list."""
    if not job.strategies.is_listable:
        raise InputError(
            f"{where}: {job.strategies_text} are too many to list, so their population has means "
            "and no abundances. See mean_strategy for what evolved, or run a job that lists some "
            "strategies."
        )


def is_simulation(config: Section) -> bool:
    """Whether a config, which has not been checked yet, gives steps under [population]."""
    return any(words.match(str(key), ["steps"]) for key in config.section("population"))


def read_settings(table: Section, job: Job) -> PopulationSettings:
    """Check the table [population], and return its settings."""
    table = table.with_checked_keys(("size", *_FINITE_KEYS, *_INFINITE_KEYS))
    # Under [grid], a parameter of the game takes precedence over a setting of the same name.
    in_grid = job.grid_variables & set(VARIABLES)
    if given_twice := in_grid & set(table):
        raise table.error(
            min(given_twice), "is given under [grid] too. Remove one; with --set, give it null."
        )
    for name in VARIABLES:
        if isinstance(table.values.get(name), dict | list | tuple):
            raise table.error(name, "takes one number here. To sweep it, put it under [grid].")
    if "size" not in in_grid and _means_infinite(table.required("size", "100")):
        return _read_infinite(table, job, in_grid)
    settings = _read_finite(table, job, in_grid)
    if settings.invasion:
        settings.check_point(settings.invasion)
    return settings


def _read_finite(table: Section, job: Job, in_grid: set[str]) -> PopulationSettings:
    _refuse_keys(table, _INFINITE_KEYS, 'only applies with size = "infinite". Remove it.')

    def fixed_value(name: str) -> Fraction | None:
        if name in in_grid:
            return job.fixed_variables.get(name)
        return VARIABLES[name].read(table.values.get(name, 1), table.where(name))

    size = fixed_value("size")
    selection = _read_tied(table, job, "selection", size) or fixed_value("selection")
    invasion = read_point(table.section("invasion"), job.axes) if "invasion" in table else None
    if "steps" not in table:
        reason = "only applies to a simulation. Add steps, as in steps = 1e6."
        _refuse_keys(table, _SIMULATION_KEYS, reason)
        _check_strategy_count(table, job, "the exact chain")
        # Without axes there is only one point, and it gets its invasion diagram unasked.
        return PopulationSettings(size, selection, invasion if job.axes else ())

    if job.game.is_large:
        raise table.error(
            "steps",
            f"the game has {len(job.game.actions):,} actions; in a simulation the limit is "
            f"{MAX_REPEATED_ACTIONS}. Remove steps and any mutants and seed, for the exact chain.",
        )
    mutants = _read_mutants(table, job)
    if invasion is not None:
        job.strategies.check_listable(table.where("invasion"), "Remove the invasion diagram.")
    steps = table.integer("steps", _MIN_STEPS, _MAX_STEPS, 0)
    seed = table.integer("seed", 0, _MAX_SEED, 0)
    return PopulationSettings(size, selection, invasion, steps, mutants, seed)


def _read_tied(table: Section, job: Job, name: str, size: Fraction | None) -> TiedSetting | None:
    """Read a strength of selection if it is a formula, here or under [grid]. It may use `size`."""
    typed, where = job.tied_variables.get(name) or (table.values.get(name), table.where(name))
    if not is_formula(typed):
        return None
    constants = {} if size is None else {"size": size}
    return TiedSetting.read(typed, job, constants, MAX_SELECTION, where)


def _read_mutants(table: Section, job: Job) -> str:
    typed = table.values.get("mutants", "pure")
    mutants = words.choose(typed, _KINDS_OF_MUTANTS, "kind of mutants", table.where("mutants"))
    if mutants == "pure":
        return mutants
    if "invasion" in table:
        raise table.error(
            "invasion",
            f'{mutants} mutants have no invasion diagram. Remove it, or give mutants = "pure".',
        )
    if isinstance(job.strategies, StrategyList):
        raise table.error(
            "mutants",
            f"{mutants} mutants come from a whole class, and not from a list. Name a class, "
            'as in strategies = "memory-one".',
        )
    return mutants


def _read_infinite(table: Section, job: Job, in_grid: set[str]) -> PopulationSettings:
    reason = 'does not apply with size = "infinite". Remove it, or give a size.'
    _refuse_keys(table, _FINITE_KEYS, reason)
    if in_grid:
        raise table.error(
            "size", 'an "infinite" population has no selection. Remove that from [grid].'
        )
    _check_strategy_count(table, job, "an infinite population")
    typed_time = table.values.get("time", PopulationSettings.time)
    time = _read_non_negative(typed_time, _MAX_TIME, table.where("time"))
    if time == 0:
        raise table.error("time", "is 0. Give a positive time, such as 1000.")
    typed_mutation = table.values.get("mutation", 0)
    mutation = _read_non_negative(typed_mutation, _MAX_MUTATION, table.where("mutation"))
    return PopulationSettings(infinite=True, time=time, mutation=mutation)


def _check_strategy_count(table: Section, job: Job, method: str) -> None:
    if job.strategies.size > MAX_STRATEGIES:
        raise table.error(
            None,
            f"{job.strategies_text} are too many for {method}; the limit is {MAX_STRATEGIES:,}. "
            "Simulate a finite population instead, as in size = 100 and steps = 1e6, or list some "
            "strategies.",
        )


def _refuse_keys(table: Section, keys: tuple[str, ...], reason: str) -> None:
    for key in keys:
        if key in table:
            raise table.error(key, reason)


def _means_infinite(value: object) -> bool:
    start = str(value)[:20]  # which is enough to tell, however long the value is
    return bool(words.match(start, ["infinite", "infinity", "inf"]))


def _read_non_negative(value: object, most: int, where: str) -> Fraction:
    number = numbers.read_number(value, where)
    if not 0 <= number <= most:
        raise InputError(f"{where}: found {numbers.format_number(number)}; give 0 to {most:,}.")
    return number
