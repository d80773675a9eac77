"""The mixed ESSs at one point, from the definition and with none of the search's conditions.

This is the oracle of `verify`. With A the payoff matrix, a mixture p is an ESS if no reply earns
more against it than p does, and every other best reply q has a gain g(q) = (q - p) A q below 0.

The best replies form a face of the simplex. If one of them has a gain of 0 or more, then so has
some q other than p that is the only stationary point of g inside its own face, and a maximum there.
So finitely many q decide, one for each face. Each p is found in the same way, as the only mixture
inside its face at which all members earn the same.

Payoffs are exact. In the limit they are functions of t, and compare as they do for small t.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from sweep.algebra.ratio import Ratio
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.model.play import Play

_Face = tuple[int, ...]
"""The strategies at the corners of a face of the simplex."""
_Mixture = dict[int, Ratio]
"""The positive shares, by strategy."""
_RatioMatrix = Sequence[Sequence[Ratio]]

_ZERO = Ratio.constant(0, 3)
_ONE = Ratio.constant(1, 3)


def stable_supports(play: Play, stage_payoffs: CoefficientTable) -> dict[_Face, bool]:
    """Return the support of each ESS, and whether it is efficient. No parameter may be swept."""
    exact, strategies = ExactPayoffs(play, stage_payoffs), range(play.strategies.size)
    payoffs = [[exact.payoff(i, j) for j in strategies] for i in strategies]
    self_payoffs = {}
    for face in _concave_faces(payoffs, strategies):
        mixture = _equalising_mixture(payoffs, face, [_ZERO] * len(payoffs))
        if mixture is not None and _is_ess(payoffs, mixture):
            self_payoffs[face] = _mean(payoffs[face[0]], mixture)
    return {
        face: all(_sign(other - own) <= 0 for other in self_payoffs.values())
        for face, own in self_payoffs.items()
    }


def _is_ess(payoffs: _RatioMatrix, resident: _Mixture) -> bool:
    """Apply the definition to a mixture whose members all earn the same against it."""
    against_resident = [_mean(row, resident) for row in payoffs]
    self_payoff = against_resident[min(resident)]
    advantages = [_sign(payoff - self_payoff) for payoff in against_resident]
    if max(advantages) > 0:
        return False
    best_replies = [strategy for strategy, advantage in enumerate(advantages) if advantage == 0]

    # The gradient of the gain is (A + A') q - A' p, where A' is the transpose of A.
    strategies = range(len(payoffs))
    symmetrised = [[payoffs[i][j] + payoffs[j][i] for j in strategies] for i in strategies]
    offsets = [-_mean(column, resident) for column in zip(*payoffs, strict=True)]
    for face in _concave_faces(payoffs, best_replies):
        mutant = _equalising_mixture(symmetrised, face, offsets)
        if mutant is not None and mutant != resident:
            against_mutant = [_mean(row, mutant) for row in payoffs]
            gain = _mean(against_mutant, mutant) - _mean(against_mutant, resident)
            if _sign(gain) >= 0:
                return False
    return True


def _concave_faces(payoffs: _RatioMatrix, strategies: Sequence[int]) -> Iterator[_Face]:
    """Yield the faces that can hold a strict maximum: q A q is strictly concave on every edge."""
    concave_edges = {
        (i, j)
        for i, j in combinations(strategies, 2)
        if _sign(payoffs[i][i] + payoffs[j][j] - payoffs[i][j] - payoffs[j][i]) < 0
    }
    for size in range(1, len(strategies) + 1):
        for face in combinations(strategies, size):
            if concave_edges.issuperset(combinations(face, 2)):
                yield face


def _equalising_mixture(
    matrix: _RatioMatrix, face: _Face, offsets: Sequence[Ratio]
) -> _Mixture | None:
    """Return the mixture q inside a face at which matrix @ q + offsets is equal for all members.

    Return None if there is no such mixture, or more than one.
    """
    first, *others = face
    equations = [[_ONE] * (len(face) + 1)]  # the shares sum to 1
    for member in others:
        coefficients = [matrix[member][j] - matrix[first][j] for j in face]
        equations.append([*coefficients, offsets[first] - offsets[member]])

    solved: list[list[Ratio]] = []
    while equations:  # Gauss-Jordan elimination, which drops each column once it is cleared
        pivot = next((row for row in equations if _sign(row[0]) != 0), None)
        if pivot is None:
            return None
        equations.remove(pivot)
        normalised = [value / pivot[0] for value in pivot[1:]]
        for row in (*solved, *equations):
            row[:] = [x - row[0] * y for x, y in zip(row[1:], normalised, strict=True)]
        solved.append(normalised)
    mixture = {member: share for member, (share,) in zip(face, solved, strict=True)}
    return mixture if all(_sign(share) > 0 for share in mixture.values()) else None


def _mean(values: Sequence[Ratio], mixture: _Mixture) -> Ratio:
    return sum((values[member] * share for member, share in mixture.items()), _ZERO)


def _sign(value: Ratio) -> int:
    """Return the sign for small t, which is that of the lowest terms. FLINT lists those last."""
    if value.numerator.is_zero():
        return 0
    return 1 if value.numerator.coeffs()[-1] * value.denominator.coeffs()[-1] > 0 else -1
