"""Which format a job's result file has. This is decided here and nowhere else.

A job gets format 1 if release 1.0 accepts its config as it was typed, and otherwise format 2 if
release 2.0 can read back its config and game as they are stored. So scripts and installations of
those releases can still read the result. Every function here assumes
that the config has been checked, and so is valid in the present release.
"""

import itertools
from collections.abc import Collection, Iterable, Mapping

from sweep.config.job import Job
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.game import expression
from sweep.model.game.expression import Expression
from sweep.model.game.game import Game
from sweep.model.game.sources import FIRST_BUNDLED_GAMES
from sweep.model.play import SpecialValue, read_error_rate
from sweep.model.strategies import spelling
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.sets import BY_INDEX
from sweep.model.strategies.strategy import Strategy
from sweep.population.outcome import Mark
from sweep.population.settings import PopulationSettings

_CONFIG_KEYS_OF_1 = {
    *("game", "strategies", "epsilon", "grid", "names"),
    *("regions", "basins", "payoffs"),
}
_CLASSES_OF_2 = {"unconditional", "reactive", "memory-one", "reactive-two", "memory-two"}
_MOST_NODES_OF_2 = 36
_GAME_KEYS_OF_1 = {"name", "choices", "signals", "parameters", "shows", "payoffs"}


def format_version(config: Section, job: Job) -> int:
    """Return the format of a job's result, from the top table of its config as it was typed."""
    if not _release_2_reads(job):
        return 3
    return 1 if _release_1_accepts(config, job) else 2


def format_of_result(job: Job, newer_values: Collection[str]) -> int:
    """Return the format once the job has run. Release 2.0 cannot read the mark `unstable`."""
    return 3 if Mark.UNSTABLE.name in newer_values else job.format_version


def _release_2_reads(job: Job) -> bool:
    """Release 2.0 knew no default, `cooperation` or tied selection, and only `choices` as stored.

    A game is stored with `actions` if they are too many for `choices`, or their names too free.
    """
    game, population = job.game, job.find(PopulationSettings)
    return not (
        game.defaults
        or {"actions", "cooperation"} & set(game.origin.stored_keys)
        or (population and population.tied)
        or not _is_play_of_2(job)
    )


def _is_play_of_2(job: Job) -> bool:
    """Release 2.0 had one small class in a job, with numbers for chances, and no fixed length.

    Its endless play needed errors, unless the game was a matrix game.
    """
    strategies, memory = job.strategies, job.strategies.memory
    parts = strategies.parts if isinstance(strategies, StrategyList) else ()
    is_errorless = SpecialValue.NONE in job.epsilons and not strategies.is_matrix_game
    return (
        job.rounds is None
        and not (is_errorless and _may_be_endless(job))
        and memory.class_name in _CLASSES_OF_2
        and all(
            isinstance(each, Strategy) and each.memory == memory and not each.formulas
            for each in (*parts, *job.not_playing.values())
        )
        and strategies.most_nodes - memory.has_opening <= _MOST_NODES_OF_2
        and strategies.is_listable
    )


def _may_be_endless(job: Job) -> bool:
    if job.delta is SpecialValue.SWEPT:
        return 1 in job.axes[job.swept.index("delta")].listed
    return job.delta == 1


def _release_1_accepts(config: Section, job: Job) -> bool:
    return (
        set(config) <= _CONFIG_KEYS_OF_1
        and _is_game_of_1(job.game)
        and isinstance(config.values["strategies"], str)
        and _is_grid_of_1(config.section("grid"), job)
        and SpecialValue.NONE not in job.epsilons
        and not _has_errorless_payoffs(config.section("payoffs"))
        and _are_strategies_of_1(config.section("names").values.values(), job, names={})
        and _are_strategies_of_1(_strategies_in_regions(config), job, names=job.names)
    )


def _is_game_of_1(game: Game) -> bool:
    """Release 1.0 read its own bundled games, and game files with a table of polynomial payoffs."""
    origin = game.origin
    if origin.bundled is not None:
        return origin.bundled in FIRST_BUNDLED_GAMES
    return (
        origin.is_file
        and set(origin.keys) <= _GAME_KEYS_OF_1
        and "parameters" in origin.keys
        and len(game.parameters) > 0
        and not origin.has_payoff_matrix
        and all(map(_is_expression_of_1, game.payoffs))
    )


def _is_expression_of_1(payoff: Expression) -> bool:
    """Release 1.0 divided only by numbers, and needed a * in every product."""
    pairs = itertools.pairwise(expression.tokens(payoff.text))
    return not payoff.divisors and not any(itertools.starmap(expression.is_implied_product, pairs))


def _is_grid_of_1(grid: Section, job: Job) -> bool:
    """Release 1.0 swept one or two of the game's parameters over ranges, and fixed the others."""
    ranges = [typed for typed in grid.values.values() if isinstance(typed, Mapping)]
    return (
        len(grid.values) == len(job.game.parameters)
        and not job.binding.tied
        and 0 < len(ranges) == len(job.axes)
        and all(words.match(str(key), ("min", "max", "points")) for keys in ranges for key in keys)
    )


def _has_errorless_payoffs(payoffs: Section) -> bool:
    """Whether [payoffs] says epsilon = "none", which release 1.0 did not know."""
    typed = payoffs.with_checked_keys(["epsilon"]).values.get("epsilon", 0)
    return read_error_rate(typed, payoffs.where("epsilon")) is SpecialValue.NONE


def _strategies_in_regions(config: Section) -> list[object]:
    regions = config.section("regions")
    tables = map(regions.section, regions)
    return [typed for table in tables for key in table for typed in table.as_list(key)]


def _are_strategies_of_1(typed: Iterable[object], job: Job, names: Mapping[str, int]) -> bool:
    """Release 1.0 knew a strategy by its actions with spaces between, its index, or a name."""
    texts = (spelling.as_text(strategy, "") or "" for strategy in typed)
    return all(
        spelling.plain_actions(text, job.strategies.memory)
        or BY_INDEX.fullmatch(text)
        or words.match(text, names)
        for text in texts
    )
