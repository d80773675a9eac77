"""Exact solutions of single chains."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpz, fmpz_mat, fmpz_mpoly

from sweep.algebra import ratio
from sweep.algebra.polynomial import XYExponents, largest_exponents, xy_exponents
from sweep.algebra.ratio import Ratio
from sweep.arrays import Integers, Shaped
from sweep.model import noise
from sweep.model.game.table import CoefficientTable
from sweep.model.markov import averages
from sweep.model.markov.averages import RING, ExactAverage, ExactLeadingTerm, SeriesTerm
from sweep.model.markov.kronecker import IntendedActions, KroneckerSubstitution, round_degrees
from sweep.model.play import Play, integer_rows
from sweep.model.strategies.sets import StrategyClass
from sweep.model.strategies.state_space import reachable

PairChain = tuple[tuple[int, IntendedActions], ...]
"""The nodes that a pair can reach, each with its intention."""

_TERMS = 5


class _Solution(NamedTuple):
    """A chain's equations in triangular form. The last unknown is the average."""

    packing: KroneckerSubstitution
    kind_of: dict[int, int]
    triangle: fmpz_mat
    sign: int
    """Of the exchanges of rows."""

    @property
    def determinant(self) -> int:
        """By the matrix-tree theorem, the total weight of the chain's spanning trees."""
        last = self.triangle.nrows() - 1
        return self.sign * int(self.triangle[last, last])

    @property
    def average(self) -> list[int]:
        """For each column, times the determinant and the total weight of slips."""
        size = self.triangle.nrows()
        return [
            self.sign * int(self.triangle[size - 1, n]) for n in range(size, self.triangle.ncols())
        ]

    def values(self) -> list[list[fmpz]]:
        """Each kind's value relative to the last, times the determinant."""
        rows, determinant = self.triangle.tolist(), self.determinant
        known = [[fmpz(each) for each in self.average]]
        for n in reversed(range(len(rows) - 1)):
            rest = fmpz_mat([rows[n][n + 1 : len(rows)]]) * fmpz_mat(known)
            right = zip(rows[n][len(rows) :], rest.entries(), strict=True)
            known.insert(0, [(paid * determinant - later) // rows[n][n] for paid, later in right])
        return [*known[:-1], [fmpz(0)] * len(known[0])]


class ExactChains:
    """Averages of rewards that are given as integers over `scale`."""

    def __init__(
        self, play: Play, rewards: Shaped[Integers, "environment a b column power"], scale: int
    ) -> None:
        self.play = play
        self._rewards = rewards
        self._scale = scale
        self._actions = len(play.game.actions)
        self._packings = cache(lambda *room: KroneckerSubstitution(play, rewards, *room))
        self._is_packed = any(round_degrees(play))
        self._entries = cache(self._integer_entries)
        self._cached = lru_cache(maxsize=2**12 if play.visits_every_node else 2**17)
        self._packed = self._cached(self._packed_average)
        self.average_of = self._cached(self._average)

    @classmethod
    def of_actions(cls, play: Play) -> "ExactChains":
        """How often the focal player plays each action, slips included."""
        played = noise.action_weights(play.game).astype(object)
        return cls(play, np.array([played] * play.game.environment_count), 1)

    def average(self, focal: int, opponent: int) -> ExactAverage:
        return self.average_of(self.pair_chain(focal, opponent))

    def series(self, value: Ratio, terms: int) -> list[Ratio]:
        """The coefficient of each power of epsilon. Outside the limit, the first is the value."""
        return averages.series(value, noise.error_scale(self.play.game), terms)

    def pair_chain(self, focal: int, opponent: int) -> PairChain:
        strategies, state_space = self.play.strategies, self.play.state_space
        intentions: list[IntendedActions]
        if isinstance(strategies, StrategyClass):
            own, other = self._pure_actions(focal), self._pure_actions(opponent)
            intentions = [
                ((own[i] * self._actions + other[j], 1),)
                for i, j in zip(state_space.focal_entry, state_space.opponent_entry, strict=True)
            ]
        else:
            first, second = self._entries(focal), self._entries(opponent)
            intentions = [
                tuple((a * self._actions + b, p * q) for a, p in first[i] for b, q in second[j])
                for i, j in zip(state_space.focal_entry, state_space.opponent_entry, strict=True)
            ]
        if self.play.visits_every_node:
            return tuple(enumerate(intentions))
        nodes = reachable(
            [0],
            lambda node: (n for pair, _ in intentions[node] for n in self.successors[node][pair]),
        )
        return tuple((node, intentions[node]) for node in nodes)

    @cached_property
    def successors(self) -> list[list[list[int]]]:
        """[node][a * actions + b]: the nodes that can follow."""
        rows, state_space = self._packing(1, 1).rows, self.play.state_space
        return [
            [
                [after for after in range(state_space.node_count) if row[after]]
                for row in rows[outlook]
            ]
            for outlook in state_space.lump_of
        ]

    def _pure_actions(self, strategy: int) -> list[int]:
        places = range(self.play.state_space.entry_count - 1, -1, -1)
        return [strategy // self._actions**place % self._actions for place in places]

    def _integer_entries(self, strategy: int) -> list[list[tuple[int, int]]]:
        entries = []
        for entry in self.play.strategies.entries(strategy):
            scale = math.lcm(*(chance.denominator for chance in entry))
            entries.append([(n, int(chance * scale)) for n, chance in enumerate(entry) if chance])
        return entries

    def _packing(self, size: int, scale: int) -> KroneckerSubstitution:
        room = size, -(-(scale - 1).bit_length() // 4) * 4
        return self._packings(*(room if self._is_packed else (1, 0)))

    def _packed_average(self, plan: PairChain) -> tuple[KroneckerSubstitution, list[int], int]:
        solution = self._solve(plan)
        return solution.packing, solution.average, solution.determinant

    def _average(self, plan: PairChain) -> ExactAverage:
        packing, above, determinant = self._packed(plan)
        below = packing.unpack(determinant) * packing.unpack(packing.noise_total) * self._scale
        return ExactAverage(tuple(map(packing.unpack, above)), below)

    def _solve(self, plan: PairChain) -> _Solution:
        """Solve value + average = reward + next value, with the last value set to 0."""
        # Nodes of one kind have the same outlook and intention, so one unknown serves them.
        state_space = self.play.state_space
        kinds: dict[tuple[int, IntendedActions], int] = {}
        kind_of = {
            node: kinds.setdefault((state_space.lump_of[node], intention), len(kinds))
            for node, intention in plan
        }
        size, scales = len(kinds), [sum(share for _, share in each) for _, each in kinds]
        packing = self._packing(size, max(scales))
        # One product sums the transitions to each kind, and passes the rewards through.
        gather = fmpz_mat(state_space.node_count + packing.columns, size + packing.columns)
        for node, kind in kind_of.items():
            gather[node, kind] = -1
        for column in range(packing.columns):
            gather[state_space.node_count + column, size + column] = 1
        rows = fmpz_mat([packing.row(*kind) for kind in kinds]) * gather
        for kind, scale in enumerate(scales):
            rows[kind, kind] += packing.total * scale
            rows[kind, size - 1] = scale
        exchanges, _, _, triangle = rows.fflu()
        return _Solution(
            packing, kind_of, triangle, 1 if exchanges.is_one() else int(exchanges.det())
        )


class ExactPayoffs(ExactChains):
    """Payoffs, with a column for each monomial of their table.

    A lead has a coefficient for each of `monomials`. If the chain depends on no axis they are the
    table's, and otherwise all that can arise.
    """

    def __init__(
        self, play: Play, table: CoefficientTable, inside: Sequence[Fraction] = ()
    ) -> None:
        """`inside` is a point of the box, needed if the chain depends on an axis."""
        integers, scale = integer_rows(table)
        weights = noise.state_weights(play.game).astype(object).swapaxes(2, 3)
        by_environment = integers.reshape(-1, weights.shape[-1], integers.shape[-1])
        super().__init__(
            play, np.array([weights @ x for x in by_environment]).swapaxes(3, 4), scale
        )
        self.stage_payoffs = table
        self._inside = inside
        self._first_terms = self._cached(self._terms)
        self._whole_lead = self._cached(lambda *plans: self.leading_term(self.difference(*plans)))
        self.monomials: list[XYExponents] = [
            xy_exponents(exponents) for exponents in table.monomials
        ]
        self._columns = [RING.from_dict({(i, j, 0): 1}) for i, j in self.monomials]
        if play.chain_axes:
            degrees = zip(round_degrees(play), largest_exponents(self.monomials), strict=False)
            width, height = (2 * (play.state_space.node_count + 1) * n + m + 1 for n, m in degrees)
            self.monomials = [(i, j) for j in range(height) for i in range(width)]
            self._width = width

    def combine_columns(self, numerators: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
        """The columns, each times its monomial."""
        terms = zip(numerators, self._columns, strict=True)
        return sum((numerator * monomial for numerator, monomial in terms), RING.constant(0))

    def payoff(self, focal: int, opponent: int) -> Ratio:
        """Return what `focal` earns per round against `opponent`, as a function of x, y and t."""
        return self.value(self.average(focal, opponent))

    def value(self, average: ExactAverage) -> Ratio:
        return self.over_denominator(
            averages.as_ratio(self.combine_columns(average.numerators), average.denominator)
        )

    def over_denominator(self, value: Ratio) -> Ratio:
        """Over the table's own denominator, which the columns leave out."""
        below = (
            ((*xy_exponents(exponents), 0), c) for exponents, c in self.stage_payoffs.denominator
        )
        return value / Ratio.of(ratio.from_terms(below, 3))

    def difference(self, first: PairChain, second: PairChain) -> ExactAverage:
        return self.average_of(first) - self.average_of(second)

    def leading_term_of_difference(
        self, first: PairChain, second: PairChain
    ) -> ExactLeadingTerm | None:
        """That of the difference. A few terms of each series nearly always show it."""
        if not self.play.chain_axes:
            terms = zip(self._first_terms(first), self._first_terms(second), strict=True)
            for order, (own, other) in enumerate(terms):
                if own != other:
                    pairs = zip(own.vector, other.vector, strict=True)
                    ahead = [x * other.scale - y * own.scale for x, y in pairs]
                    return ExactLeadingTerm(order, averages.primitive(ahead))
            if not self.play.in_rare_error_limit:
                return None
        whole: ExactLeadingTerm | None = self._whole_lead(first, second)
        return whole

    def _terms(self, plan: PairChain) -> list[SeriesTerm]:
        """Of the average, times a series that is the same for all and starts above zero."""
        packing, above, determinant = self._packed(plan)
        digits = packing.first_digits([*above, determinant], packing.order([determinant]), _TERMS)
        return averages.divided_series([row[:-1] for row in digits], [row[-1] for row in digits])

    def leading_term(self, average: ExactAverage) -> ExactLeadingTerm | None:
        """The first term, up to a positive factor. None if the average is identically zero."""
        if (above := self.combine_columns(average.numerators)).is_zero():
            return None
        order = averages.order_of(above) - averages.order_of(average.denominator)
        first = averages.lowest_coefficient(above)
        if not self.play.chain_axes:
            return ExactLeadingTerm(order, tuple(int(first[i, j, 0]) for i, j in self.monomials))
        # A factor of the denominator keeps one sign on the box.
        common = first.gcd(averages.lowest_coefficient(average.denominator))
        sign = 1 if averages.as_ratio(common, RING.constant(1)).at(self._inside) > 0 else -1
        terms = {int(j * self._width + i): int(c) for (i, j, _), c in (first / common).terms()}
        return ExactLeadingTerm(order, tuple(sign * terms.get(n, 0) for n in range(max(terms) + 1)))

    @cached_property
    def reward_leading_terms(self) -> list[ExactLeadingTerm | None]:
        """A round's expected payoff by environment and a * actions + b, all on one scale."""
        packing = self._packing(1, 1)
        return [packing.lead(reward) for paid in packing.rewards for reward in paid]

    def deviation_losses(self, resident: int) -> list[list[ExactLeadingTerm | None]]:
        """[node][action]: what playing that action once there costs against a pure resident.

        Any mutant's shortfall is the sum over nodes of its share of time there times the loss of
        its action there. If the chain depends on no axis, all are on one scale. The resident must
        visit every node.
        """
        plan, state_space = self.pair_chain(resident, resident), self.play.state_space
        solution = self._solve(plan)
        packing, determinant, values = solution.packing, solution.determinant, solution.values()
        paid = np.eye(packing.columns, dtype=object) * determinant
        ahead = fmpz_mat(
            [*(values[solution.kind_of[n]] for n in range(state_space.node_count)), *paid.tolist()]
        )
        below = packing.unpack(determinant) if self.play.chain_axes else None

        @cache
        def worth(outlook: int, other: int) -> list[list[int]]:
            total = fmpz_mat(packing.rows[outlook][other :: self._actions]) * ahead
            return [list(map(int, row)) for row in total.tolist()]

        def lead(loss: list[int]) -> ExactLeadingTerm | None:
            if below is None:
                return packing.lead(loss)
            return self.leading_term(ExactAverage(tuple(map(packing.unpack, loss)), below))

        @cache
        def at_node(outlook: int, own: int, other: int) -> list[ExactLeadingTerm | None]:
            options = worth(outlook, other)
            return [
                lead([x - y for x, y in zip(options[own], row, strict=True)]) for row in options
            ]

        return [
            at_node(state_space.lump_of[node], *divmod(pair, self._actions))
            for node, ((pair, _),) in plan
        ]
