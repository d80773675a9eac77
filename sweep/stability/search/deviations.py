"""A resident's one-action deviations, and the sets of mutants that they add up to."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.arrays import Indices
from sweep.model.markov.averages import Vector, primitive
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.search.conditions import EssConditions

Deviation = tuple[int, int]
"""(digit, action)"""

_BATCH = 2**14
_FIRST_BATCH = 2**9


class Deviations:
    def __init__(self, contest: EssConditions, strategies: StrategyClass, resident: int) -> None:
        self.strategies = strategies
        self.resident = resident
        self.losses = contest.exact.deviation_losses(resident)
        self._own: list[int] = strategies.actions(resident).tolist()
        self.directions: dict[Deviation, list[Vector]] = {}
        """The distinct losses that a deviation meets at its nodes, up to scale. Empty for a tie."""
        for digit, nodes in enumerate(strategies.state_space.nodes_of_entry):
            for action in range(len(strategies.game.actions)):
                if action != self._own[digit]:
                    leads = {self.losses[node][action] for node in nodes}
                    vectors = {primitive(lead.coefficients) for lead in leads if lead}
                    self.directions[digit, action] = sorted(vectors)

    def neighbour(self, deviation: Deviation) -> int:
        digit, action = deviation
        return self.resident + (action - self._own[digit]) * int(
            self.strategies.place_values[digit]
        )

    @property
    def tied(self) -> list[Deviation]:
        return [deviation for deviation, vectors in self.directions.items() if not vectors]

    def made_of(self, deviations: Sequence[Deviation]) -> Indices:
        """The resident, and every mutant that makes no deviation but these."""
        made = np.array([self.resident])
        for digit in range(self.strategies.state_space.entry_count):
            steps = [
                self.neighbour(each) - self.resident for each in deviations if each[0] == digit
            ]
            made = (made[:, None] + [0, *steps]).ravel()
        return made

    def making_any(self, deviations: Sequence[Deviation]) -> Indices:
        """Every mutant that makes at least one of these deviations."""
        chosen = np.ones(self.strategies.size, bool)
        chosen[self.made_of([each for each in self.directions if each not in deviations])] = False
        return np.flatnonzero(chosen)

    def batches(self, mutants: Indices) -> Iterator[Indices]:
        """A small batch first, since one invader often ends a search.

        It is a sample, and those that nearly always play one action, which are likely to invade.
        """
        if len(mutants) > _FIRST_BATCH * 4:
            strategies = self.strategies
            constant = np.arange(len(strategies.game.actions)) * strategies.place_values.sum()
            early = np.isin(mutants, strategies.neighbours(constant))
            early[np.random.default_rng(0).choice(len(mutants), _FIRST_BATCH, replace=False)] = True
            yield mutants[early]
            mutants = mutants[~early]
        yield from (mutants[start : start + _BATCH] for start in range(0, len(mutants), _BATCH))
