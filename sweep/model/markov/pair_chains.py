"""The chains of single pairs of strategies, and how large their exact solutions are."""

import math
from functools import cache, cached_property

import numpy as np

from sweep.arrays import Bool, Flags
from sweep.model import graph, weights
from sweep.model.markov.kronecker import Room
from sweep.model.markov.lumping import IntendedActions, LumpedState, PairChain
from sweep.model.play import Play
from sweep.model.product import Product
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.sets import StrategyClass
from sweep.model.strategies.strategy import Odds, Strategy
from sweep.model.weights import Powers


class PairChains:
    """Builds the chain of any pair in one kind of play."""

    def __init__(self, play: Play) -> None:
        self.play = play
        self._action_count = len(play.game.actions)
        self._visits_every_node = play.visits_every_node
        self._memory_and_odds = cache(self._find_memory_and_odds)
        self.leads_to = cache(self._find_leads_to)
        self._room = cache(Room.for_products)

    def chain(self, focal: int, opponent: int) -> PairChain:
        """Return the nodes that two strategies can reach, with the actions intended at each."""
        product, intended = self._intended_actions(focal, opponent)
        if self._visits_every_node:
            return PairChain(product, tuple(enumerate(intended)))

        def successors(node: int) -> list[int]:
            return [n for pair, _ in intended[node] for n in self.successors(product, node, pair)]

        reached = graph.reachable([0], successors)
        return PairChain(product, tuple([(node, intended[node]) for node in reached]))

    def successors(self, product: Product, node: int, pair: int) -> list[int]:
        """Return the nodes that can follow if the actions a * actions + b = `pair` are intended."""
        outcomes = self.play.round.possible_outcomes[product.environment[node]][pair]
        return [product.successors[node][n] for n in outcomes]

    def _find_leads_to(self, product: Product) -> Bool[Flags, "node pair node"]:
        """Return `successors` for all nodes and actions, as flags."""
        flags = np.zeros((product.node_count, self._action_count**2, product.node_count), bool)
        for node, pair in np.ndindex(flags.shape[:2]):
            flags[node, pair, self.successors(product, node, pair)] = True
        return flags

    def _intended_actions(self, focal: int, opponent: int) -> tuple[Product, list[IntendedActions]]:
        """Return the product of two strategies' memories, and what they intend at each node.

        The code for listed strategies would serve a class too, but for memory-two strategies it is
        three times as slow.
        """
        strategies, actions = self.play.strategies, self._action_count
        if isinstance(strategies, StrategyClass):
            product = self._product_of_class
            first, second = strategies.actions_of(focal), strategies.actions_of(opponent)
            entries = zip(product.focal_entry, product.opponent_entry, strict=True)
            return product, [((first[i] * actions + second[j], 1),) for i, j in entries]
        (memory, own), (other_memory, other) = map(self._memory_and_odds, (focal, opponent))
        product = strategies.product(memory, other_memory)
        return product, [
            tuple([(a * actions + b, p * q) for a, p in own[i] for b, q in other[j]])
            for i, j in zip(product.focal_entry, product.opponent_entry, strict=True)
        ]

    @cached_property
    def _product_of_class(self) -> Product:
        return self.play.strategies.product()

    def _find_memory_and_odds(self, index: int) -> tuple[int, list[Odds]]:
        strategies = self.play.strategies
        return int(strategies.memory_numbers(index)), self._odds(strategies.strategy(index))

    def _odds(self, strategy: Strategy) -> list[Odds]:
        return strategy.odds(equal_totals=self.play.fixed_length is not None)

    @cached_property
    def row_degrees(self) -> Powers:
        """The highest powers of x, y and t in the transition weights of any pair."""
        strategies = self.play.strategies
        parts = strategies.parts if isinstance(strategies, StrategyList) else ()
        odds = [self._odds(part) for part in parts if isinstance(part, Strategy) and part.formulas]
        own = weights.highest_powers(
            weight for each in odds for entry in each for _, weight in entry
        )
        return weights.add_powers(self.play.round.degrees, own, own)

    def row_size(self, states: list[LumpedState]) -> tuple[Powers, int]:
        """Return the degrees of a chain's rows, and the largest norm of its intended actions."""
        degrees = self.play.round.degrees
        if isinstance(self.play.strategies, StrategyClass) or not states:
            return degrees, 1
        intended = [[weight for _, weight in state.intended] for state in states]
        own = weights.highest_powers(weight for each in intended for weight in each)
        return weights.add_powers(degrees, own), max(sum(map(weights.norm, x)) for x in intended)

    def room(self, states: list[LumpedState], reward_norm: int) -> Room:
        """Return room for the solution of a lumped chain or, with no states, for a round's rewards.

        `reward_norm` bounds the norm of a round's weighted rewards. For a long run, the bits of the
        intended actions' weight are rounded up to a multiple of four, so that similar chains get
        the same room.
        """
        if not any(self.row_degrees):
            return Room(self.row_degrees, 0)
        degrees, weight = self.row_size(states)
        if not self.play.fixed_length:
            weight = 16 ** math.ceil((weight - 1).bit_length() / 4)
        factors = self.play.fixed_length or max(1, len(states))
        return self._room(degrees, factors, self.round_norm * weight, reward_norm * weight)

    @cached_property
    def round_norm(self) -> int:
        """The largest sum of the norms of a round's weights."""
        return int(self.play.round.norms.weights((0, 0, 0)).sum(-1).max())
