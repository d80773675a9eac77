"""Strategies that the even start keeps exactly equal, and that rounding errors would part.

A partition of the strategies into cells is *equitable* if, for any two cells, every member of the
first earns the same total against the members of the second. While the frequencies are equal within
each cell, so are the payoffs. So the orbit from the even start keeps them equal for ever, with or
without mutation. If all strategies form one cell, that start is a rest point.

Such an orbit may be unstable, and a plain integration then follows its own rounding errors. So:

1. Floats find the coarsest partition that may be equitable, given a bound on their errors.
2. Every strategy is given the row of payoffs of its cell's *representative*, the first member. If
   the partition is equitable, that changes nothing along the orbit, but differences within a cell
   no longer grow.
3. An exact rest point of few strategies is unstable if its Jacobian says so, exactly. In any other
   case the true equation is integrated too, from a perturbed start. If that gives other averages,
   the result rests on the partition. The point is then unstable if the partition is exactly
   equitable, and sensitive if it is not, or if the game is too large to tell.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sweep import kernels, resuming
from sweep.arrays import UNIT_ROUNDOFF, Bool, Flags, Float, Indices, Int, Reals, Values
from sweep.population.replicator.averages import (
    TimeAverages,
    averages_differ,
    perturbed_averages,
    time_averages,
)
from sweep.population.replicator.equation import PairMatrix, ReplicatorEquation, select_lanes
from sweep.population.replicator.exact_game import ExactGame
from sweep.population.replicator.integrator import TooManySteps

_MOST_STRATEGIES_FOR_EIGENVALUES = 32
_DECISIONS_PER_PART = 16


@dataclass(frozen=True)
class Orbits:
    """The orbits from the even start at some points, one in each lane of an equation."""

    equation: ReplicatorEquation[Values]
    payoff_scale: Float[Reals, " point"]
    """A bound on the size of each point's payoffs."""
    payoff_error: Float[Reals, " point"]
    """A bound on their errors."""
    exact_game: Callable[[int], ExactGame | None]
    """Gives a lane's game, or None if it is too large to be solved exactly."""
    time: float
    block_size: int

    def averages(self) -> TimeAverages:
        """Return the time averages, or raise TooManySteps. Lanes with equal cells run together."""
        representatives = self._possible_representatives()
        groups = defaultdict(list)
        for lane, cells in enumerate(representatives.T):
            groups[cells.tobytes()].append(lane)
        parts = []
        for lanes in map(np.array, groups.values()):
            cells = representatives[:, lanes[0]]
            name, share = resuming.name_of(cells, lanes), len(lanes) / len(self.payoff_scale)
            with TooManySteps.among(lanes):
                work = partial(self._for_lanes(lanes)._averages_with_cells, cells)
                parts.append(resuming.once(name, share, work))
        order = np.argsort(np.concatenate(list(groups.values())))
        fields = zip(*parts, strict=True)
        return TimeAverages(*(np.concatenate(field, -1)[..., order] for field in fields))

    def _for_lanes(self, lanes: Int[Indices, " chosen"]) -> "Orbits":
        return Orbits(
            select_lanes(self.equation, lanes),
            self.payoff_scale[lanes],
            self.payoff_error[lanes],
            lambda lane: self.exact_game(lanes[lane]),
            self.time,
            self.block_size,
        )

    def _possible_representatives(self) -> Int[Indices, "n point"]:
        """Step 1: return each strategy's representative, by colour refinement.

        A round splits each cell by the payoffs against a vector that is constant on the cells. Its
        entries sum to at most 1, so those payoffs are off by at most `payoff_error` and the
        rounding of their sum. Members that are exactly tied are therefore never split.

        Strategies with nearly the same rows stay together unaided: a difference between their
        logarithms grows no faster than that between their rows. If every cell is of that kind, each
        strategy represents itself.
        """
        size, lane_count = self.equation.size, len(self.payoff_scale)
        roundings = size + len(self.equation.basis) + 2
        tolerance = 2 * (self.payoff_error + roundings * UNIT_ROUNDOFF * self.payoff_scale)
        random = np.random.default_rng(0)
        probe = random.uniform(0.5, 1, (size, 1)) / size

        cells = np.zeros((size, lane_count), np.int64)
        lanes = np.arange(lane_count)
        while len(lanes):
            old = cells[:, lanes]
            vectors = (random.uniform(0.5, 1, size) / size)[old]
            new = _split_cells(old, _payoffs(self.equation, lanes, vectors), tolerance[lanes])
            cells[:, lanes] = new
            lanes = lanes[(old.max(0) < new.max(0)) & (new.max(0) < size - 1)]

        representatives = np.tile(np.arange(size)[:, None], lane_count)
        tied = np.flatnonzero(cells.max(0) < size - 1)
        probed = _payoffs(self.equation, tied, np.tile(probe, len(tied)))
        for lane, payoffs in zip(tied, probed.T, strict=True):
            _, firsts, cell_of = np.unique(cells[:, lane], return_index=True, return_inverse=True)
            # A rest point is to be marked however slowly it is left.
            too_slow = 0.1 / (size * self.time) if len(firsts) > 1 else 0
            if np.abs(payoffs - payoffs[firsts[cell_of]]).max() > max(tolerance[lane], too_slow):
                representatives[:, lane] = firsts[cell_of]
        return representatives

    def _averages_with_cells(self, representatives: Int[Indices, " n"]) -> TimeAverages:
        """Steps 2 and 3, for lanes that all have these representatives."""
        size, lane_count = self.equation.size, len(self.payoff_scale)
        if np.array_equal(representatives, np.arange(size)):
            return time_averages(self.equation, self.payoff_scale, self.time, self.block_size)
        held = partial(self._held_averages, representatives)
        averages = TimeAverages(*resuming.once("held", 0.6, held))

        is_open = ~averages.sensitive
        if not representatives.any() and size <= _MOST_STRATEGIES_FOR_EIGENVALUES:
            rests, unstable = self._decide("rests", np.arange(lane_count), _rests_and_is_unstable)
            averages.unstable[:] = unstable
            is_open &= ~rests
        if is_open.any():
            self._compare_with_perturbed(averages, np.flatnonzero(is_open), representatives)
        return averages

    def _held_averages(self, representatives: Int[Indices, " n"]) -> TimeAverages:
        """Return the averages if each strategy earns what its representative does."""

        def with_their_rows(matrix: PairMatrix) -> PairMatrix:
            rows: PairMatrix = np.asarray(matrix)[representatives]
            return kernels.on_device(rows) if rows.ndim == 2 else rows

        held = self.equation._replace(basis=tuple(map(with_their_rows, self.equation.basis)))
        averages = time_averages(
            held, self.payoff_scale, self.time, self.block_size, representatives
        )
        abundances = averages.abundances[representatives]  # equal to the last bit
        return averages._replace(abundances=abundances / abundances.sum(0))

    def _compare_with_perturbed(
        self,
        averages: TimeAverages,
        lanes: Int[Indices, " chosen"],
        representatives: Int[Indices, " n"],
    ) -> None:
        """Mark, in place, those of these lanes in which a perturbed start gives other averages."""
        scale = self.payoff_scale[lanes]
        equation = select_lanes(self.equation, lanes)
        work = partial(perturbed_averages, equation, scale, self.time, self.block_size)
        with TooManySteps.among(lanes):
            perturbed = resuming.once("perturbed", 0.3, work)
        held = averages.abundances, averages.mean_payoff, averages.observables
        departs = averages_differ([each[..., lanes] for each in held], perturbed, scale)
        if not departs.any():
            return

        def proven_and_refuted(game: ExactGame) -> tuple[bool, bool]:
            is_equitable = game.is_equitable(representatives)
            return is_equitable, not is_equitable

        lanes = lanes[departs]
        proven, refuted = self._decide("equitable", lanes, proven_and_refuted)
        averages.unstable[lanes] = proven
        averages.sensitive[lanes] = ~proven
        for values, free in zip(held, perturbed, strict=True):
            values[..., lanes[refuted]] = free[..., departs][..., refuted]

    def _decide(
        self,
        name: str,
        lanes: Int[Indices, " chosen"],
        questions: Callable[[ExactGame], tuple[bool, bool]],
    ) -> Bool[Flags, "2 chosen"]:
        """Return two answers about each lane's exact game. Both are false if it has none."""

        def answer(some_lanes: Indices) -> list[Flags]:
            games = map(self.exact_game, some_lanes)
            return [np.array([questions(game) if game else (False, False) for game in games])]

        answers: list[Flags] = []
        for first in range(0, len(lanes), _DECISIONS_PER_PART):
            some = lanes[first : first + _DECISIONS_PER_PART]
            share = 0.05 * len(some) / len(lanes)
            answers += resuming.once(f"{name} {first}", share, partial(answer, some))
        return np.concatenate(answers).T


def _rests_and_is_unstable(game: ExactGame) -> tuple[bool, bool]:
    rests = game.rests_at_even_start()
    return rests, rests and game.is_unstable_at_even_start()


def _payoffs(
    equation: ReplicatorEquation[Values],
    lanes: Int[Indices, " chosen"],
    vectors: Float[Reals, "n chosen"],
) -> Float[Reals, "n chosen"]:
    """Return Ax for a vector x in each of these lanes. On the host, this needs no compiling."""
    chosen = select_lanes(equation, lanes)
    total = np.zeros(vectors.shape)
    for matrix, weights in zip(map(np.asarray, chosen.basis), chosen.weights, strict=True):
        product = matrix @ vectors if matrix.ndim == 2 else np.einsum("ijl,jl->il", matrix, vectors)
        total += weights * product
    return total


def _split_cells(
    cells: Int[Indices, "n lane"], values: Float[Reals, "n lane"], tolerance: Float[Reals, " lane"]
) -> Int[Indices, "n lane"]:
    """Split each cell at the gaps between its members' values, and number the cells from 0."""
    order = np.lexsort((values, cells), axis=0)
    cell_steps, gaps = (np.diff(np.take_along_axis(x, order, 0), axis=0) for x in (cells, values))
    new_cells = np.zeros_like(cells)
    np.put_along_axis(new_cells, order[1:], ((cell_steps > 0) | (gaps > tolerance)).cumsum(0), 0)
    return new_cells
