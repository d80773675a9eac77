"""The mixed ESSs at one point, from their definition and with none of the search's conditions.

A mixture p is an ESS if no reply earns more against it, and (q - p) A q < 0 for every other best
reply q. Where that fails, it fails at some q that is the only stationary point of its own face of
the simplex, and a maximum there. So finitely many q decide, and p is found in the same way.

Payoffs are exact. In the limit they are functions of t, and compare as they do for small t.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from sweep.algebra.ratio import Ratio
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.exact_chains import ExactPayoffs
from sweep.model.play import Play

Face = tuple[int, ...]
Mixture = dict[int, Ratio]
"""The positive shares."""
Matrix = Sequence[Sequence[Ratio]]

_ZERO, _ONE = Ratio.constant(0, 3), Ratio.constant(1, 3)


def stable_supports(play: Play, table: CoefficientTable) -> dict[Face, bool]:
    """The support of each ESS, and whether it is efficient. Every parameter must be filled in."""
    exact, everyone = ExactPayoffs(play, table), range(play.strategies.size)
    payoffs = [[exact.value(exact.average(i, j)) for j in everyone] for i in everyone]
    earned = {}
    for face in _faces(payoffs, everyone):
        mix = _balanced(payoffs, face, [_ZERO] * len(payoffs))
        if mix and _is_stable(payoffs, mix):
            earned[face] = _mean(payoffs[face[0]], mix)
    return {
        face: all(_sign(other - own) <= 0 for other in earned.values())
        for face, own in earned.items()
    }


def _is_stable(payoffs: Matrix, mix: Mixture) -> bool:
    replies = [_mean(row, mix) for row in payoffs]
    leads = [_sign(each - replies[min(mix)]) for each in replies]
    if max(leads) > 0:
        return False
    columns = list(zip(*payoffs, strict=True))
    both = [list(map(Ratio.__add__, *pair)) for pair in zip(payoffs, columns, strict=True)]
    offsets = [-_mean(column, mix) for column in columns]
    for face in _faces(payoffs, [n for n, lead in enumerate(leads) if lead == 0]):
        if (rival := _balanced(both, face, offsets)) and rival != mix:
            against = [_mean(row, rival) for row in payoffs]
            if _sign(_mean(against, rival) - _mean(against, mix)) >= 0:
                return False
    return True


def _faces(payoffs: Matrix, members: Iterable[int]) -> Iterator[Face]:
    """Those that can hold a strict maximum: q A q must be concave along each edge."""
    members = list(members)
    concave = {
        (i, j)
        for i, j in combinations(members, 2)
        if _sign(payoffs[i][i] + payoffs[j][j] - payoffs[i][j] - payoffs[j][i]) < 0
    }
    for size in range(1, len(members) + 1):
        yield from (x for x in combinations(members, size) if concave >= set(combinations(x, 2)))


def _balanced(matrix: Matrix, face: Face, offsets: Sequence[Ratio]) -> Mixture | None:
    """The one mixture of all of a face at which matrix @ mixture + offsets is the same for them."""
    first, *others = face
    rows = [[_ONE] * (len(face) + 1)] + [
        [*(matrix[i][j] - matrix[first][j] for j in face), offsets[first] - offsets[i]]
        for i in others
    ]
    solved: list[list[Ratio]] = []
    while rows:  # Gauss-Jordan elimination, which drops each column once it is cleared
        if (pivot := next((row for row in rows if _sign(row[0])), None)) is None:
            return None
        rows.remove(pivot)
        unit = [each / pivot[0] for each in pivot[1:]]
        for row in (*solved, *rows):
            row[:] = [x - row[0] * y for x, y in zip(row[1:], unit, strict=True)]
        solved.append(unit)
    mix = {member: share for member, (share,) in zip(face, solved, strict=True)}
    return mix if all(_sign(share) > 0 for share in mix.values()) else None


def _mean(values: Sequence[Ratio], mix: Mixture) -> Ratio:
    return sum((values[member] * share for member, share in mix.items()), _ZERO)


def _sign(value: Ratio) -> int:
    """That of its lowest term in t, which FLINT lists last."""
    if value.numerator.is_zero():
        return 0
    return 1 if value.numerator.coeffs()[-1] * value.denominator.coeffs()[-1] > 0 else -1
