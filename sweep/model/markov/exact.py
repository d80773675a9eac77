"""Exact solutions of single chains."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpz, fmpz_mat, fmpz_mpoly

from sweep.algebra import ratio
from sweep.algebra.polynomial import Exponents, largest_exponents, planar
from sweep.algebra.ratio import Ratio
from sweep.arrays import Integers, Shaped
from sweep.model.game.table import Table
from sweep.model.markov import averages, noise
from sweep.model.markov.averages import RING, Average, Lead, Term
from sweep.model.markov.packing import Intention, Packing, round_degrees
from sweep.model.play import Play, integer_rows
from sweep.model.strategies.layout import reachable
from sweep.model.strategies.sets import StrategyClass

Plan = tuple[tuple[int, Intention], ...]
"""The nodes that a pair can reach, each with its intention."""

_TERMS = 5


class _Solution(NamedTuple):
    """A chain's equations in triangular form. The last unknown is the average."""

    packing: Packing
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
        self._packings = cache(lambda *room: Packing(play, rewards, *room))
        self._is_packed = any(round_degrees(play))
        self._entries = cache(self._integer_entries)
        self._cached = lru_cache(maxsize=2**12 if play.visits_all else 2**17)
        self._packed = self._cached(self._packed_average)
        self.average_of = self._cached(self._average)

    @classmethod
    def of_actions(cls, play: Play) -> "ExactChains":
        """How often the focal player plays each action, slips included."""
        played = noise.action_weights(play.game).astype(object)
        return cls(play, np.array([played] * play.game.environment_count), 1)

    def average(self, focal: int, opponent: int) -> Average:
        return self.average_of(self.plan(focal, opponent))

    def series(self, value: Ratio, terms: int) -> list[Ratio]:
        """The coefficient of each power of epsilon. Outside the limit, the first is the value."""
        return averages.series(value, noise.slip_scale(self.play.game), terms)

    def plan(self, focal: int, opponent: int) -> Plan:
        strategies, layout = self.play.strategies, self.play.layout
        intentions: list[Intention]
        if isinstance(strategies, StrategyClass):
            own, other = self._pure_actions(focal), self._pure_actions(opponent)
            intentions = [
                ((own[i] * self._actions + other[j], 1),)
                for i, j in zip(layout.focal_sees, layout.opponent_sees, strict=True)
            ]
        else:
            first, second = self._entries(focal), self._entries(opponent)
            intentions = [
                tuple((a * self._actions + b, p * q) for a, p in first[i] for b, q in second[j])
                for i, j in zip(layout.focal_sees, layout.opponent_sees, strict=True)
            ]
        if self.play.visits_all:
            return tuple(enumerate(intentions))
        nodes = reachable(
            [0], lambda node: (n for pair, _ in intentions[node] for n in self.exits[node][pair])
        )
        return tuple((node, intentions[node]) for node in nodes)

    @cached_property
    def exits(self) -> list[list[list[int]]]:
        """[node][a * actions + b]: the nodes that can follow."""
        rows, layout = self._packing(1, 1).rows, self.play.layout
        return [
            [[after for after in range(layout.nodes) if row[after]] for row in rows[outlook]]
            for outlook in layout.outlooks
        ]

    def _pure_actions(self, strategy: int) -> list[int]:
        places = range(self.play.layout.length - 1, -1, -1)
        return [strategy // self._actions**place % self._actions for place in places]

    def _integer_entries(self, strategy: int) -> list[list[tuple[int, int]]]:
        entries = []
        for entry in self.play.strategies.rule(strategy):
            scale = math.lcm(*(chance.denominator for chance in entry))
            entries.append([(n, int(chance * scale)) for n, chance in enumerate(entry) if chance])
        return entries

    def _packing(self, size: int, scale: int) -> Packing:
        room = size, -(-(scale - 1).bit_length() // 4) * 4
        return self._packings(*(room if self._is_packed else (1, 0)))

    def _packed_average(self, plan: Plan) -> tuple[Packing, list[int], int]:
        solution = self._solve(plan)
        return solution.packing, solution.average, solution.determinant

    def _average(self, plan: Plan) -> Average:
        packing, above, determinant = self._packed(plan)
        below = packing.unpack(determinant) * packing.unpack(packing.noise_total) * self._scale
        return Average(tuple(map(packing.unpack, above)), below)

    def _solve(self, plan: Plan) -> _Solution:
        """Solve value + average = reward + next value, with the last value set to 0."""
        # Nodes of one kind have the same outlook and intention, so one unknown serves them.
        layout = self.play.layout
        kinds: dict[tuple[int, Intention], int] = {}
        kind_of = {
            node: kinds.setdefault((layout.outlooks[node], intention), len(kinds))
            for node, intention in plan
        }
        size, scales = len(kinds), [sum(share for _, share in each) for _, each in kinds]
        packing = self._packing(size, max(scales))
        # One product sums the transitions to each kind, and passes the rewards through.
        gather = fmpz_mat(layout.nodes + packing.columns, size + packing.columns)
        for node, kind in kind_of.items():
            gather[node, kind] = -1
        for column in range(packing.columns):
            gather[layout.nodes + column, size + column] = 1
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

    def __init__(self, play: Play, table: Table, inside: Sequence[Fraction] = ()) -> None:
        """`inside` is a point of the box, needed if the chain depends on an axis."""
        integers, scale = integer_rows(table)
        weights = noise.state_weights(play.game).astype(object).swapaxes(2, 3)
        by_environment = integers.reshape(-1, weights.shape[-1], integers.shape[-1])
        super().__init__(
            play, np.array([weights @ x for x in by_environment]).swapaxes(3, 4), scale
        )
        self.table = table
        self._inside = inside
        self._first_terms = self._cached(self._terms)
        self._whole_lead = self._cached(lambda *plans: self.lead(self.difference(*plans)))
        self.monomials: list[Exponents] = [planar(exponents) for exponents in table.monomials]
        self._columns = [RING.from_dict({(i, j, 0): 1}) for i, j in self.monomials]
        if play.variables:
            degrees = zip(round_degrees(play), largest_exponents(self.monomials), strict=False)
            width, height = (2 * (play.layout.nodes + 1) * n + m + 1 for n, m in degrees)
            self.monomials = [(i, j) for j in range(height) for i in range(width)]
            self._width = width

    def summed(self, numerators: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
        """The columns, each times its monomial."""
        terms = zip(numerators, self._columns, strict=True)
        return sum((numerator * monomial for numerator, monomial in terms), RING.constant(0))

    def value(self, average: Average) -> Ratio:
        return self.divided(averages.as_ratio(self.summed(average.numerators), average.denominator))

    def divided(self, value: Ratio) -> Ratio:
        """Over the table's own denominator, which the columns leave out."""
        below = (((*planar(exponents), 0), c) for exponents, c in self.table.below)
        return value / Ratio.of(ratio.from_terms(below, 3))

    def difference(self, first: Plan, second: Plan) -> Average:
        return self.average_of(first) - self.average_of(second)

    def lead_between(self, first: Plan, second: Plan) -> Lead | None:
        """That of the difference. A few terms of each series nearly always show it."""
        if not self.play.variables:
            terms = zip(self._first_terms(first), self._first_terms(second), strict=True)
            for order, (own, other) in enumerate(terms):
                if own != other:
                    pairs = zip(own.vector, other.vector, strict=True)
                    ahead = [x * other.scale - y * own.scale for x, y in pairs]
                    return Lead(order, averages.primitive(ahead))
            if not self.play.in_limit:
                return None
        whole: Lead | None = self._whole_lead(first, second)
        return whole

    def _terms(self, plan: Plan) -> list[Term]:
        """Of the average, times a series that is the same for all and starts above zero."""
        packing, above, determinant = self._packed(plan)
        digits = packing.first_digits([*above, determinant], packing.order([determinant]), _TERMS)
        return averages.divided_series([row[:-1] for row in digits], [row[-1] for row in digits])

    def lead(self, average: Average) -> Lead | None:
        """The first term, up to a positive factor. None if the average is identically zero."""
        if (above := self.summed(average.numerators)).is_zero():
            return None
        order = averages.order_of(above) - averages.order_of(average.denominator)
        first = averages.lowest(above)
        if not self.play.variables:
            return Lead(order, tuple(int(first[i, j, 0]) for i, j in self.monomials))
        # A factor of the denominator keeps one sign on the box.
        common = first.gcd(averages.lowest(average.denominator))
        sign = 1 if averages.as_ratio(common, RING.constant(1)).at(self._inside) > 0 else -1
        terms = {int(j * self._width + i): int(c) for (i, j, _), c in (first / common).terms()}
        return Lead(order, tuple(sign * terms.get(n, 0) for n in range(max(terms) + 1)))

    @cached_property
    def reward_leads(self) -> list[Lead | None]:
        """A round's expected payoff by environment and a * actions + b, all on one scale."""
        packing = self._packing(1, 1)
        return [packing.lead(reward) for paid in packing.rewards for reward in paid]

    def losses(self, resident: int) -> list[list[Lead | None]]:
        """[node][action]: what playing that action once there costs against a pure resident.

        Any mutant's shortfall is the sum over nodes of its share of time there times the loss of
        its action there. If the chain depends on no axis, all are on one scale. The resident must
        visit every node.
        """
        plan, layout = self.plan(resident, resident), self.play.layout
        solution = self._solve(plan)
        packing, determinant, values = solution.packing, solution.determinant, solution.values()
        paid = np.eye(packing.columns, dtype=object) * determinant
        ahead = fmpz_mat(
            [*(values[solution.kind_of[n]] for n in range(layout.nodes)), *paid.tolist()]
        )
        below = packing.unpack(determinant) if self.play.variables else None

        @cache
        def worth(outlook: int, other: int) -> list[list[int]]:
            total = fmpz_mat(packing.rows[outlook][other :: self._actions]) * ahead
            return [list(map(int, row)) for row in total.tolist()]

        def lead(loss: list[int]) -> Lead | None:
            if below is None:
                return packing.lead(loss)
            return self.lead(Average(tuple(map(packing.unpack, loss)), below))

        @cache
        def at_node(outlook: int, own: int, other: int) -> list[Lead | None]:
            options = worth(outlook, other)
            return [
                lead([x - y for x, y in zip(options[own], row, strict=True)]) for row in options
            ]

        return [
            at_node(layout.outlooks[node], *divmod(pair, self._actions))
            for node, ((pair, _),) in plan
        ]
