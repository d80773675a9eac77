"""Checking a config and resolving it into a Job."""

import math
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from sweep.config.model import REGION_KEYS, BasinSettings, Job, NamedRegion
from sweep.errors import InputError
from sweep.game.game import Game, PayoffTable
from sweep.game.reader import find_game
from sweep.game.strategies import BY_INDEX, StrategyClass
from sweep.grid import Axis
from sweep.inputs import numbers, words
from sweep.inputs.section import Section

MAX_LAYERS = 64
MAX_AXIS_POINTS = 2**20
MAX_GRID_POINTS = 2**32
MAX_BASIN_POINTS = 2**22
MAX_REGIONS = 256
MAX_DIVISIONS = 1000
MAX_SAMPLES = 2**18
MAX_TENSOR_BYTES = 2**34

_KEYS = ("game", "strategies", "epsilon", "grid", "names", "regions", "basins", "payoffs")
_EPSILON_GOES = "list the error rates above the first [table], as in epsilon = [0, 0.01, 0.05]."


def resolve(
    config: Mapping[str, object], source: str, folder: Path, game: Game | None = None
) -> Job:
    """The job that `config` describes. A result brings its own `game`, in place of the name's."""
    file = Section(config, source, is_file=True)
    _check_placement(file)
    file = file.keyed(_KEYS)
    named = file.required("game", '"crowdsourcing"')
    if isinstance(named, Game):
        game = named
    elif game is None or named != game.name:
        if not isinstance(named, str | Path):
            raise file.error("game", f"expected a name or a path, found {words.quoted(named)}.")
        game = find_game(str(named), folder, file.where("game"))
    chosen = file.required("strategies", '"reactive"')
    strategies = StrategyClass.named(game, chosen, file.where("strategies"))
    epsilons = _epsilons(file, strategies)
    axes, fixed = _grid(file.section("grid"), game)
    names = _names(file.section("names"), strategies)
    regions = _regions(file.section("regions"), strategies, names)
    basins = None
    if "basins" in file:
        basins = _basins(file.section("basins"), strategies, axes, regions)
    payoffs_epsilon = None
    if "payoffs" in file:
        payoffs = file.section("payoffs").keyed(("epsilon",))
        typed = payoffs.values.get("epsilon", epsilons[0])
        payoffs_epsilon = strategies.error_rate(typed, payoffs.where("epsilon"))
    job = Job(strategies, epsilons, axes, fixed, names, regions, basins, payoffs_epsilon)
    if payoffs_epsilon is not None:
        check_tensor(job.table, strategies.size, strategies.size, file.where("payoffs"))
    return job


def _check_placement(file: Section) -> None:
    """Name the mistakes that would otherwise pass for an unknown key."""
    if "choices" in file and "game" not in file:
        raise file.error(None, 'this is a game file. Name it in a config: game = "its path".')
    for key in file.section("grid"):
        if key == "epsilon":
            raise file.section("grid").error(key, _EPSILON_GOES)
        if key in file and key not in _KEYS:
            raise file.error(key, f"a parameter goes under [grid]; with --set, write grid.{key}.")


def check_tensor(table: PayoffTable, focal: int, opponents: int, where: str) -> None:
    if (size := 8 * len(table.monomials) * focal * opponents) > MAX_TENSOR_BYTES:
        raise InputError(
            f"{where}: {focal:,} x {opponents:,} pairs take {size / 2**30:,.0f} GiB; "
            f"the limit is {MAX_TENSOR_BYTES // 2**30} GiB. Ask sweep.pair_payoffs for subsets "
            "with focal= and opponents= instead."
        )


def _epsilons(file: Section, strategies: StrategyClass) -> tuple[Fraction, ...]:
    if isinstance(file.values.get("epsilon"), Mapping):
        raise file.error("epsilon", f"takes no range; {_EPSILON_GOES}")
    listed = file.items("epsilon") if "epsilon" in file else [0]
    if not 0 < len(listed) <= MAX_LAYERS:
        raise file.error("epsilon", f"lists {len(listed):,} rates; give 1 to {MAX_LAYERS}.")
    rates = tuple(strategies.error_rate(rate, file.where("epsilon")) for rate in listed)
    if len(set(map(float, rates))) < len(rates):
        raise file.error(
            "epsilon", "lists a rate twice, or two that agree to 16 digits. Remove one."
        )
    return rates


def _grid(grid: Section, game: Game) -> tuple[tuple[Axis, ...], dict[str, Fraction]]:
    grid = grid.keyed(game.parameters, "parameter")
    example = "{ min = 0, max = 1, points = 256 }"
    for name in game.parameters:
        if name not in grid:
            raise grid.error(
                name,
                f"is neither swept nor fixed. Under [grid], add {name} = {example} or {name} = 1.",
            )
        if isinstance(grid.values[name], list | tuple):
            raise grid.error(name, f"is a list. Give a range, such as {example}, or one number.")
    swept = [name for name, value in grid.values.items() if isinstance(value, Mapping)]
    if not 1 <= len(swept) <= 2:
        raise grid.error(
            None,
            f"sweeps {len(swept)} parameters. Give one or two a range, such as {example}, and "
            "each other one a number.",
        )
    axes = tuple(_axis(grid.section(name), name, game) for name in swept)
    if (points := math.prod(axis.points for axis in axes)) > MAX_GRID_POINTS:
        raise grid.error(
            None, f"has {points:,} points; the limit is {MAX_GRID_POINTS:,}. Use fewer."
        )
    fixed = {
        name: parameter_value(game, name, grid.values[name], grid.where(name))
        for name in game.parameters
        if name not in swept
    }
    return axes, fixed


def parameter_value(game: Game, name: str, typed: object, where: str) -> Fraction:
    return game.parameter(name).check(numbers.number(typed, where), where)


def _axis(entry: Section, name: str, game: Game) -> Axis:
    entry = entry.keyed(("min", "max", "points"))
    low, high = (
        parameter_value(game, name, entry.required(key, example), entry.where(key))
        for key, example in (("min", "0"), ("max", "1"))
    )
    if low >= high:
        raise entry.error(
            None,
            f"the range from {numbers.spell(low)} to {numbers.spell(high)} is "
            f"{'empty' if low == high else 'reversed'}. Make min less than max.",
        )
    typed = entry.required("points", "256")
    return Axis(name, low, high, numbers.integer(typed, 1, MAX_AXIS_POINTS, entry.where("points")))


def _names(table: Section, strategies: StrategyClass) -> dict[str, int]:
    table = table.keyed()
    named: dict[int, str] = {}
    for name, actions in table.values.items():
        if strategies.read(name) is not None or BY_INDEX.fullmatch(name):
            raise table.error(
                name, "this name reads as a strategy's actions or index. Choose another."
            )
        strategy = strategies.find(actions, {}, table.where(name))
        if strategy in named:
            raise table.error(
                name, f"this strategy is already named {named[strategy]!r}. Keep one."
            )
        named[strategy] = name
    return {name: strategy for strategy, name in named.items()}


def _regions(
    table: Section, strategies: StrategyClass, names: Mapping[str, int]
) -> dict[str, NamedRegion]:
    if len(table.values) > MAX_REGIONS:
        raise table.error(None, f"has {len(table.values):,} entries; the limit is {MAX_REGIONS}.")
    table = table.keyed()
    regions = {}
    for name in table:
        entry = table.section(name).keyed(REGION_KEYS)
        lists = [
            tuple(strategies.find(typed, names, entry.where(key)) for typed in entry.items(key))
            for key in REGION_KEYS
        ]
        if not any(lists):
            raise entry.error(None, f"lists no strategy. Give one of {', '.join(REGION_KEYS)}.")
        regions[name] = NamedRegion(*lists)
    return regions


def _basins(
    table: Section,
    strategies: StrategyClass,
    axes: tuple[Axis, ...],
    regions: Mapping[str, NamedRegion],
) -> BasinSettings:
    table = table.keyed(("epsilon", "divisions", "samples", "seed", "region", "simplex"))
    if (points := math.prod(axis.points for axis in axes)) > MAX_BASIN_POINTS:
        raise table.error(
            None,
            f"the grid has {points:,} points; with basins the limit is {MAX_BASIN_POINTS:,}. "
            "Use fewer.",
        )
    epsilon = strategies.error_rate(table.values.get("epsilon", "0.001"), table.where("epsilon"))
    if epsilon == 0:
        raise table.error("epsilon", "the dynamics need a positive error rate, such as 0.001.")
    region = simplex = None
    if "region" in table:
        region = words.choose(table.values["region"], regions, "region", table.where("region"))
    if "simplex" in table:
        simplex = _point(table.section("simplex"), axes)
    return BasinSettings(
        epsilon=epsilon,
        divisions=table.integer("divisions", 3, MAX_DIVISIONS, default=200),
        samples=table.integer("samples", 1, MAX_SAMPLES, default=4096),
        seed=table.integer("seed", 0, 2**32 - 1, default=0),
        region=region,
        simplex=simplex,
    )


def _point(table: Section, axes: tuple[Axis, ...]) -> tuple[Fraction, ...]:
    table = table.keyed([axis.name for axis in axes], "swept parameter")
    point = []
    for axis in axes:
        value = numbers.number(table.required(axis.name, "0.5"), table.where(axis.name))
        if not axis.low < value < axis.high:
            raise table.error(
                axis.name,
                f"{numbers.spell(value)} is not inside the grid. Give a value between "
                f"{numbers.spell(axis.low)} and {numbers.spell(axis.high)}.",
            )
        point.append(value)
    return tuple(point)
