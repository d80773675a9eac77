"""Payoffs between many strategies, as coefficients of the game's monomials."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sweep.arrays import Float, Indices, Reals
from sweep.engine.reader import StoredArray
from sweep.errors import InputError
from sweep.inputs.numbers import read_number
from sweep.inputs.section import Section
from sweep.model.game.table import CoefficientTable
from sweep.model.play import Play, json_error_rate
from sweep.model.strategies.sets import Strategies
from sweep.payoffs.accuracy import terms_cancel

Subset = int | str | slice | Iterable[int | str] | None
"""Strategies by index, by actions or by name. None is all of them."""

MAX_TENSOR_BYTES = 2**34

_ROWS_AT_ONCE = 256


def check_tensor(table: CoefficientTable, focal: int, opponents: int, where: str) -> None:
    """Refuse a tensor of payoffs that is past the limit on its size."""
    if (size := 8 * len(table.monomials) * focal * opponents) > MAX_TENSOR_BYTES:
        raise InputError(
            f"{where}: {focal:,} x {opponents:,} pairs take {size / 2**30:,.0f} GiB; "
            f"the limit is {MAX_TENSOR_BYTES // 2**30} GiB. Ask sweep.pair_payoffs for subsets "
            "with focal= and opponents= instead."
        )


def read_subset(
    strategies: Strategies, names: Mapping[str, int], given: Subset, where: str
) -> Indices:
    """Return the indices of the strategies that the argument `focal` or `opponents` gives."""
    if given is None or isinstance(given, slice):
        return np.arange(strategies.size)[given or slice(None)]
    chosen = []
    may_be_names = not isinstance(given, range | np.ndarray)
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if isinstance(item, bool) or not isinstance(item, int | np.integer):
            chosen.append(strategies.find(item, names, where))
            continue
        index = strategies.checked_index(int(item), where)
        if may_be_names and names.get(str(index), index) != index:
            raise InputError(
                f'{where}: {index} is an index, and the name of another strategy. Write "{index}" '
                f'for the name, and "#{index}" or a NumPy array for the index.'
            )
        chosen.append(index)
    return np.array(chosen, np.int64)


class PairPayoffs:
    """The focal strategy's payoff per round against each opponent.

    Attributes:
        coefficients: float64 (monomial, focal, opponent). From a file, it is read as it is indexed.
        monomials: what each coefficient multiplies, such as "1" or "d^2".
        focal, opponents: the index of the strategy in each row and column.
        epsilon: the error rate; 0 for the limit, and "none" for none.
    """

    def __init__(
        self,
        coefficients: Float[Reals, "monomial focal opponent"] | StoredArray,
        table: CoefficientTable,
        play: Play,
        names: Mapping[str, int],
        sides: tuple[Indices, Indices],
    ) -> None:
        self.coefficients = coefficients
        self.monomials = table.monomial_names
        self.focal, self.opponents = sides
        self.epsilon = json_error_rate(play.epsilon)
        self._stage_payoffs = table
        self._play = play
        self._strategies = play.strategies
        self._names = names

    def at(
        self, /, *, focal: Subset = None, opponents: Subset = None, **point: object
    ) -> Float[Reals, "focal opponent"]:
        """Return the payoff matrix at a point, for all the strategies held or for a subset.

        If summing the coefficients would lose many digits of any payoff, as of (x - 1000)^6 near
        x = 1000, the pairs are solved again from the exact payoffs of a round at this point.
        """
        swept = self._stage_payoffs.parameters
        if held := (set(point) & set(self._strategies.game.parameters)) - set(swept):
            raise InputError(f"at: {min(held)} is fixed in these payoffs. Leave it out.")
        given = Section(point, "at").with_checked_keys(swept, "parameter")
        given = replace(given, values={**self._strategies.game.defaults, **given.values})
        values = [
            read_number(given.required(name, "0.5"), name)
            for name in self._stage_payoffs.parameters
        ]
        weights = np.array(self._stage_payoffs.monomials_at(values), np.float64)
        rows = self._positions(focal, self.focal, "focal")
        columns = self._positions(opponents, self.opponents, "opponents")
        if terms_cancel(self._stage_payoffs, values):
            return self._solved_at(values, self.focal[rows], self.opponents[columns])
        matrix = np.empty((len(rows), len(columns)))
        for top in range(0, len(rows), _ROWS_AT_ONCE):
            band = slice(top, top + _ROWS_AT_ONCE)
            matrix[band] = np.tensordot(weights, self.coefficients[:, rows[band, None], columns], 1)
        return matrix

    def _solved_at(
        self, point: Sequence[Fraction], focal: Indices, opponents: Indices
    ) -> Float[Reals, "focal opponent"]:
        from sweep.model.markov.float_chains import FloatChains  # imports JAX

        chains = FloatChains(self._play)
        rewards = chains.rewards(self._stage_payoffs.at(point).coefficients)
        return np.asarray(chains.tensor(rewards, focal, opponents)[0])

    def _positions(self, given: Subset, held: Indices, where: str) -> Indices:
        """Return where the given strategies are among those whose payoffs are held."""
        if given is None:
            return np.arange(len(held))
        position = np.full(self._strategies.size, -1)
        position[held] = np.arange(len(held))
        wanted = read_subset(self._strategies, self._names, given, where)
        if len(missing := wanted[position[wanted] < 0]):
            raise InputError(
                f"{where}: {self._strategies.spell(missing[0])} was not computed. Include it in "
                f"{where}= of sweep.pair_payoffs."
            )
        return position[wanted]
