"""Refusing a kind of play whose chains are too large, have no single long run, or defeat floats."""

import math
from collections.abc import Callable
from functools import cache

from sweep.errors import InputError
from sweep.inputs import words
from sweep.model import graph
from sweep.model.game.game import MAX_REPEATED_ACTIONS
from sweep.model.play import Play, SpecialValue
from sweep.model.product import MAX_NODES, Product
from sweep.model.strategies.history import HistoryMemory
from sweep.model.strategies.sets import Strategies, StrategyClass

_MOST_BITS = 900
_MOST_BITS_ONE_WAY = 800  # which leaves room for a reward times the time that the way takes

NameOf = Callable[[int], str]
"""Gives what messages call the strategy with an index."""


def check_pairs(strategies: Strategies, name_of: NameOf, where: str) -> None:
    """Refuse a pair whose chain is past the limit, or has several recurrent classes."""
    for pair, nodes in strategies.node_counts.items():
        memories = [strategies.memories[n] for n in pair]
        has_opening = any(isinstance(x, HistoryMemory) and x.has_opening for x in memories)
        if nodes > MAX_NODES + has_opening:
            raise InputError(
                f"{where}: {pair_text(strategies, pair, name_of)} can reach {nodes:,} joint "
                f"states; the limit is {MAX_NODES:,}. Give them less memory or fewer states."
            )
        if not nodes:
            raise _unsettled(strategies, pair, name_of, where)


def check_play(play: Play, name_of: NameOf, where: str) -> None:
    """Refuse a play whose long run is not unique, or that floats cannot solve.

    The play must have no chain axes.
    """
    strategies = play.strategies
    if play.game.is_large and play.epsilon is not SpecialValue.NONE:
        raise InputError(
            f"{where}: the game has {len(play.game.actions):,} actions; with errors the limit "
            f'is {MAX_REPEATED_ACTIONS}. Give strategies = "one-shot", and no epsilon.'
        )
    if strategies.is_matrix_game or play.rounds is not None:
        return
    if play.is_endless and play.epsilon is SpecialValue.NONE:
        if not strategies.memory.rules.start_matters:
            raise InputError(
                f'{where}: with "none" and endless play, the long run depends on how play starts, '
                'and these strategies have no openings. Give the whole job epsilon = "none", or '
                "use 0 here for the limit of rare errors."
            )
        return
    rarity = _Rarity(play)
    may_be_unsettled = play.is_endless and (
        strategies.memory.rules.start_matters or play.game.environments
    )
    for pair, nodes in strategies.node_counts.items():
        if may_be_unsettled and not play.recurrent_class(strategies.product(*pair)):
            raise _unsettled(strategies, pair, name_of, where)
        if rarity.may_underflow(pair, nodes):
            raise InputError(
                f"{where}: the rarest event of a round is too small for the game's choices and "
                f"environments, in play between {pair_text(strategies, pair, name_of)}. Use a "
                "larger error rate (or 0 for the limit), keep delta and the transitions' chances "
                "further from 0 and 1, or give rounds."
            )


def pair_text(strategies: Strategies, pair: tuple[int, int], name_of: NameOf) -> str:
    """Return words for the first two strategies that have these two memories."""
    if isinstance(strategies, StrategyClass):
        return f"two {strategies.kind} strategies"
    first, second = (words.quote(name_of(each)) for each in strategies.first_with(*pair))
    return f"{first} and {'itself' if pair[0] == pair[1] else second}"


def _unsettled(
    strategies: Strategies, pair: tuple[int, int], name_of: NameOf, where: str
) -> InputError:
    if all(isinstance(strategies.memories[n], HistoryMemory) for n in pair):
        return InputError(
            f"{where}: the environments can trap play in more than one way, so the long run "
            "depends on luck. Keep delta below 1, or give rounds."
        )
    return InputError(
        f"{where}: endless play between {pair_text(strategies, pair, name_of)} can settle in more "
        "than one way, so the long run depends on the first errors. Give a delta below 1, such as "
        "delta = 0.99, or a fixed length, such as rounds = 200."
    )


class _Rarity:
    """Whether a probability that matters to the elimination could come near underflow.

    The elimination needs the probability of getting from each node to its last one. The shares of
    time, which the search of a class uses, also need that of getting back. Each is at least that of
    the likeliest path, with the least favourable actions at every node. While the product of the
    paths is above 2^-900, whatever underflows beside it, at 2^-1022, is far below the rounding
    error. Probabilities are measured here in bits, as -log2.

    That argument needs a positive error rate, at which any outcome can occur in any round. Without
    errors, only the restart matters, and it takes one round. In a limit the test is a precaution
    and no proof: a leading term comes from the paths with the fewest errors, which may be longer,
    and whose coefficients also hold the probabilities of listed strategies.
    """

    def __init__(self, play: Play) -> None:
        self._play = play
        self._weights = play.round.weights((0, 0, 0))
        self._total_bits = math.log2(play.round.total((0, 0, 0)))
        self._most_bits = self._total_bits - math.log2(self._weights[self._weights > 0].min())
        self._bits = cache(self._find_bits)

    def may_underflow(self, pair: tuple[int, int], nodes: int) -> bool:
        if 2 * nodes * self._most_bits <= _MOST_BITS:
            return False
        strategies = self._play.strategies
        product = strategies.product(*pair)
        onward = self._edges(product)
        back: list[dict[int, float]] = [{} for _ in onward]
        for node, edges in enumerate(onward):
            for after, bits in edges.items():
                back[after][node] = bits
        last = self._play.last_node(product)
        there = graph.longest_distance(back, last)
        if isinstance(strategies, StrategyClass):
            return there + graph.longest_distance(onward, last) > _MOST_BITS
        return there > _MOST_BITS_ONE_WAY

    def _edges(self, product: Product) -> list[dict[int, float]]:
        edges = []
        for environment, successors in zip(product.environment, product.successors, strict=True):
            columns: dict[int, list[int]] = {}
            for column, after in enumerate(successors[: self._weights.shape[-1]]):
                columns.setdefault(after, []).append(column)
            bits = {after: self._bits(environment, *each) for after, each in columns.items()}
            edges.append({after: each for after, each in bits.items() if each < math.inf})
        return edges

    def _find_bits(self, environment: int, *columns: int) -> float:
        """Return the bits of the least positive probability that one of these outcomes occurs."""
        weights = self._weights[environment][..., columns].sum(-1)
        if not weights.any():
            return math.inf
        return self._total_bits - math.log2(weights[weights > 0].min())
