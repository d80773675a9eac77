"""Dismissing, in bulk and with proof, most of the residents that are an ESS nowhere."""

from fractions import Fraction
from itertools import combinations, pairwise, product

import numpy as np

from sweep import kernels
from sweep.algebra.bernstein import bernstein_weights
from sweep.ess.contest import Contest
from sweep.game.strategies import Indices
from sweep.inputs.numbers import spell
from sweep.markov.arithmetic import PRIME
from sweep.markov.exact import integer_payoffs
from sweep.progress import Progress

_PARTS = 4  # of the box, along each axis
_BATCH_PAIRS = 2**14


def candidates(contest: Contest, progress: Progress) -> Indices:
    """Every strategy that may be an ESS somewhere in the box, in order."""
    if contest.table.is_constant:
        return np.zeros(0, np.int64)
    with kernels.meanwhile(lambda: contest.chains.visits(0, 0)):  # compiles the next step's kernel
        residents = _consistent(contest)
    per_resident = contest.strategies.neighbours(0).size + 1
    batches = np.array_split(residents, 1 + len(residents) * per_resident // _BATCH_PAIRS)
    shown = progress.track(
        batches, len(batches), f"Screening at epsilon = {spell(contest.epsilon)}"
    )
    return np.concatenate([_not_plainly_invaded(contest, batch) for batch in shown])


def _consistent(contest: Contest) -> Indices:
    """Drop residents that act differently on two observations that lead on alike.

    Swapping either action for the other changes the payoff with opposite signs, so one of the two
    mutants invades, unless both tie. One non-zero residue rules out the tie.
    """
    strategies, chains = contest.strategies, contest.chains
    anywhere = np.random.default_rng(0).integers(PRIME, size=len(contest.monomials))
    payoffs = integer_payoffs(contest.table)[0] @ anywhere.astype(object)
    residents = np.arange(strategies.size)
    digits = strategies.digits(residents).astype(np.int8)
    for first, second in combinations(range(strategies.length), 2):
        nodes = strategies.nodes_of_digit[first] + strategies.nodes_of_digit[second]
        if len({strategies.successors[node] for node in nodes}) > 1:
            continue
        replies = digits[:, [strategies.opponent_sees[node] for node in nodes]]
        step = digits[:, second] - digits[:, first]
        suspect = np.flatnonzero((step != 0) & (replies == replies[:, :1]).all(axis=1))
        if not len(suspect):
            continue
        suspects = residents[suspect]
        mutants = suspects + step[suspect] * strategies.places[first]
        both = chains.payoff_residues(payoffs, np.stack([suspects, mutants]), suspects)
        own, theirs = np.split(both, 2)
        beaten = suspect[(own[:, 0] * theirs[:, 1] - own[:, 1] * theirs[:, 0]) % PRIME != 0]
        residents, digits = np.delete(residents, beaten), np.delete(digits, beaten, axis=0)
    return residents


def _not_plainly_invaded(contest: Contest, residents: Indices) -> Indices:
    """Drop residents for which each part of the box has a neighbour that invades all over it.

    In the limit this sees order zero alone, which is the lead wherever it is not zero.
    """
    strategies, chains = contest.strategies, contest.chains
    payoffs = contest.on_unit_square(integer_payoffs(contest.table)[0].tolist())
    players = np.hstack([residents[:, None], strategies.neighbours(residents)])
    flat = payoffs.reshape(len(payoffs), -1)
    earned = chains.payoffs(flat, players, residents[:, None]).reshape(
        *players.shape, flat.shape[1]
    )
    gains = (earned[:, 1:] - earned[:, :1]).reshape(-1, flat.shape[1])
    error = chains.payoff_error(flat).sum()

    spans = list(pairwise(Fraction(n, _PARTS) for n in range(_PARTS + 1)))
    lost = np.ones(len(residents), bool)
    for x, y in product(spans, spans):
        least = (bernstein_weights(x, y, payoffs.shape[1:]).T @ gains.T).min(axis=0)
        lost &= (least > error).reshape(len(residents), players.shape[1] - 1).any(axis=1)
    return residents[~lost]
