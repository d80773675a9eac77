"""The stationary shares at a batch of points, and whether rounding has a say in them."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from sweep import kernels
from sweep.arrays import Float, Indices, Reals
from sweep.population import payoffs
from sweep.population.finite.large import SIDE, large_shares
from sweep.population.finite.method import ACCURACY, FEW
from sweep.population.finite.small import small_shares
from sweep.population.fixation import RUN
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch

_ROUNDING = 2.0**-51  # of a payoff, as a share of its scale: a few times what occurs
_HOPELESS = 1e-2  # a leverage at which one nudge no longer shows what rounding can do
_STRONGEST = 1e16  # selection times size times payoffs, past which exponents are not whole
_ENTRIES_AT_ONCE = 2**16  # of the matrices in one call for few strategies, on a CPU

Shares = Callable[[Indices, Float[Reals, " point"]], Float[Reals, "point strategy"]]
"""For some places of the batch, with each strategy's own payoff nudged by about so much."""


def solve(points: PointBatch, members: Indices) -> Outcome:
    job = points.job
    few = job.strategies.size <= FEW
    shares, own = _few(points) if few else _many(points)
    found = shares(np.arange(len(points)), np.zeros(len(points)))

    # A payoff's error enters each of the N factors of a fixation probability. Where that could
    # matter, solve again with errors of that size on purpose.
    doubt = leverage(points)
    marked = doubt > _HOPELESS
    if len(unsure := np.flatnonzero((doubt > ACCURACY / 2) & ~marked)):
        nudged = shares(unsure, _ROUNDING * payoffs.payoff_scale(job, points)[unsure])
        marked[unsure] = np.abs(nudged - found[unsure]).max(axis=1) > ACCURACY / 2

    columns = np.array([(found * column).sum(axis=1) for column in own])
    means = payoffs.combine_monomials(columns, payoffs.monomial_values(job, points))
    marks = np.where(marked, Mark.ROUNDING, Mark.NONE)
    return Outcome.from_abundances(found.T, means, members, marks, len(job.game.actions))


def leverage(points: PointBatch) -> Float[Reals, " point"]:
    """About how far the rounding of the payoffs can move a fixation probability, relatively."""
    return points.selection * points.size * _ROUNDING * payoffs.payoff_scale(points.job, points)


def bounded_selection(points: PointBatch) -> Float[Reals, " point"]:
    """It differs from the selection only at points that are marked anyway."""
    scale = points.size * payoffs.payoff_scale(points.job, points)
    return np.minimum(points.selection, _STRONGEST / np.maximum(scale, 1))


def _pattern(count: int) -> Float[Reals, " strategy"]:
    return np.random.default_rng(0).standard_normal(count)


@cache
def _compile(count: int, width: int, long: bool) -> None:
    small_shares(np.zeros((width, count, count)), np.full(width, 2.0), np.ones(width), long=long)


def _few(points: PointBatch) -> tuple[Shares, Float[Reals, "column point strategy"]]:
    """The solver, and each strategy's averages in self-play."""
    job, count = points.job, points.job.strategies.size
    width = kernels.block_size(min(max(_ENTRIES_AT_ONCE / count**2, 8), 512))
    width = min(width, 4096 if count <= 32 else 256)  # no more than a tile, on a GPU
    weights, size, selection = (
        payoffs.monomial_values(job, points),
        points.size,
        bounded_selection(points),
    )
    long = max(points.settings.largest_size(job), int(size.max())) > 2 * RUN

    everyone, chain, found = np.arange(count), np.zeros(len(points), np.int64), []
    with kernels.in_background(partial(_compile, count, width, long)):
        for n, (places, chains) in enumerate(payoffs.group_by_chains(job, points)):
            chain[places] = n
            found.append(chains.tensor(payoffs.observable_rewards(job, chains), everyone, everyone))
    tensors = np.stack(found, axis=1)

    def shares(places: Indices, nudges: Reals) -> Reals:
        def block(start: int) -> Reals:
            lanes = np.resize(places[start : start + width], width)
            moved = np.resize(nudges[start : start + width], width)
            own = tensors[: len(weights), chain[lanes if len(found) > 1 else lanes[:1]]]
            matrices = payoffs.weighted_sum(own, weights[:, lanes, None, None])
            matrices[:, everyone, everyone] += moved[:, None] * _pattern(count)
            return np.asarray(small_shares(matrices, size[lanes], selection[lanes], long=long))

        blocks = kernels.concurrent_map(block, range(0, len(places), width))
        return np.concatenate(list(blocks))[: len(places)]

    return shares, tensors[:, :, everyone, everyone][:, chain]


def _many(points: PointBatch) -> tuple[Shares, Float[Reals, "column point strategy"]]:
    job, count = points.job, points.job.strategies.size
    everyone, groups = np.arange(count), list(payoffs.group_by_chains(job, points))
    weights, size, selection = (
        payoffs.monomial_values(job, points),
        points.size,
        bounded_selection(points),
    )

    def shares(places: Indices, nudges: Reals) -> Reals:
        found = np.empty((len(places), count))
        for group, chains in groups:
            if len(chosen := np.flatnonzero(np.isin(places, group))):
                at = places[chosen]
                found[chosen] = large_shares(
                    payoffs.resident_tensor(job, chains, SIDE),
                    weights[:, at].T,
                    nudges[chosen, None] * _pattern(count),
                    size[at],
                    selection[at],
                    sizes_vary=points.settings.size is None,
                )
        return found

    own: dict[int, Reals] = {}
    for group, chains in groups:
        averages = chains.averages(payoffs.observable_rewards(job, chains), everyone, everyone)
        own |= dict.fromkeys(group.tolist(), averages.T)
    return shares, np.stack([own[n] for n in range(len(points))], axis=1)
