"""A strategy that `explain` is asked about although it is not among the job's."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.numbers import format_number
from sweep.model import checks
from sweep.model.game.game import MAX_REPEATED_ACTIONS
from sweep.model.markov.float_cost import pair_seconds
from sweep.model.play import Play
from sweep.model.strategies import forms, spelling
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.sets import StrategyClass
from sweep.model.strategies.standard import STANDARD_NAMES
from sweep.model.strategies.strategy import Strategy

_WHERE = "--strategy"
_MOST_SECONDS = 2000  # for its payoffs in floats


class NonPlayer(NamedTuple):
    """A strategy that meets all the job's, but is no mutant or opponent of theirs."""

    name: str
    spelling: str
    """Its entries, with any formulas as they were typed."""
    play: Play
    """The job's play at the point, with this strategy after the job's own."""

    @property
    def number(self) -> int:
        """Its index in `play`."""
        return self.play.strategies.size - 1


def find_non_player(job: Job, typed: object, point: Sequence[Fraction]) -> NonPlayer | None:
    """Return what --strategy names, or None if that plays or is no single strategy.

    A strategy that cannot meet the job's at this point is refused.
    """
    found = None if typed is None else _read(job, typed)
    if found is None:
        return None
    name, strategy = found
    play, called = job.play(0).at(point), words.quote(name)
    _check_fits(play, strategy, called)
    playing = play.strategies
    assert isinstance(playing, StrategyClass | StrategyList)
    parts = playing.parts if isinstance(playing, StrategyList) else (playing,)
    strategies = StrategyList(playing.memory, (*parts, _at_point(strategy, point, called)))
    play = replace(play, strategies=strategies)

    def name_of(index: int) -> str:
        return name if index == playing.size else job.name_of(index)

    checks.check_pairs(strategies, name_of, _WHERE)
    checks.check_play(play, name_of, _WHERE)
    _check_time(play, called)
    return NonPlayer(name, forms.spell(strategy, playing.memory), play)


def _read(job: Job, typed: object) -> tuple[str, Strategy] | None:
    """Return the name and the entries of a strategy that does not play."""
    if name := job.name_not_playing(typed):
        return name, job.not_playing[name]
    try:
        job.find_strategy(typed)
    except InputError:
        pass
    else:
        return None
    try:
        strategy = job.strategies.reader(job.chance_binding).read(typed, [], _WHERE)
    except InputError:
        return None  # It may be a mixture. If not, `check_query` says what is wrong with it.
    standard = words.match(spelling.as_text(typed, _WHERE) or "", STANDARD_NAMES)
    return standard or forms.spell(strategy, job.strategies.memory), strategy


def _check_fits(play: Play, strategy: Strategy, called: str) -> None:
    play.strategies.check_listable(
        _WHERE, f"{called} would have to meet each of them. Choose a smaller class, or a list."
    )
    if len(strategy.entries) < strategy.memory.entry_count:
        raise InputError(
            f"{_WHERE}: {called} has no opening move, which a strategy needs unless play is "
            'endless and has errors. Give it one under [names], as in "'
            f'{play.game.actions[0]} | ..." or {{ opening = ..., then = [...] }}.'
        )
    if strategy.memory.remembers and play.game.is_large:
        raise InputError(
            f"{_WHERE}: {called} remembers past rounds, and the game has "
            f"{len(play.game.actions):,} actions; in a repeated game the limit is "
            f"{MAX_REPEATED_ACTIONS}. Ask about a strategy without memory."
        )
    if strategy.memory.remembers and play.is_one_shot and play.is_endless:
        raise InputError(
            f"{_WHERE}: {called} remembers past rounds, and this job's game is played once. To "
            "repeat it, add --at rounds=200 or --at delta=0.9, or choose a class with memory."
        )


def _check_time(play: Play, called: str) -> None:
    """Refuse the last strategy if even floats would take too long for its pairs, in both orders."""
    strategies = play.strategies
    *others, own = strategies.memory_numbers(np.arange(strategies.size)).tolist()
    nodes = {n: strategies.product(n, own).node_count for n in set(others)}
    if 2 * sum(others.count(n) * pair_seconds(play, nodes[n]) for n in nodes) > _MOST_SECONDS:
        raise InputError(
            f"{_WHERE}: {called} would meet {len(others):,} strategies in chains of up to "
            f"{max(nodes.values()):,} joint states, which would take over {_MOST_SECONDS:,} s on "
            "one core, by an estimate. Give it less memory, or the job fewer strategies."
        )


def _at_point(strategy: Strategy, point: Sequence[Fraction], called: str) -> Strategy:
    """Return the strategy at a point. Its chances were checked at most within the job's box."""
    remedy = "Choose a point within the grid's range."
    for entry in strategy.formulas:
        try:
            chances = entry.at(point)
        except InputError:
            raise InputError(f"--at: a chance of {called} divides by zero here. {remedy}") from None
        for chance, expression in zip(chances, entry.expressions, strict=True):
            if not 0 <= chance <= 1:
                raise InputError(
                    f"--at: the chance {words.quote(expression.text)} of {called} is "
                    f"{format_number(chance)} here, and must be from 0 to 1. {remedy}"
                )
        if sum(chances) != 1:
            raise InputError(f"{_WHERE}: some chances of {called} do not sum to 1. Correct them.")
    return strategy.at(point)
