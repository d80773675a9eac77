"""From grid points to their payoff matrices, and from the orbits' means to an outcome."""

from collections.abc import Iterator

import numpy as np

from sweep import kernels
from sweep.arrays import Float, Indices, Reals, Values
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.inputs.numbers import format_number
from sweep.model.markov.float_chains import FloatChains, Rewards
from sweep.population import payoffs
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.replicator.equation import FIXED_POINT, Equation, Matrix
from sweep.population.replicator.legs import EndlessOrbit
from sweep.population.replicator.means import Dynamics, Means
from sweep.population.replicator.method import LARGE, LARGE_BATCH, Replicator

_OWN_MATRICES = 32  # up to this many strategies, points with different chains run side by side
_SHARES = 2**11  # in a block of a small game, on a CPU


def solve(method: Replicator, points: PointBatch, members: Indices) -> Outcome:
    job, scale = method.job, payoffs.payoff_scale(method.job, points)
    parts = []
    for places, equation, peers in _equations(method, points):
        size = job.strategies.size
        most = LARGE_BATCH if size > LARGE else kernels.block_size(min(256, _SHARES / size))
        width = 1 if len(points) == 1 else min(most, 1 << (peers - 1).bit_length())
        try:
            means = Dynamics(float(method.settings.time), width).means(equation, scale[places])
        except EndlessOrbit as endless:
            point = zip(job.swept, points.exact_point(places[endless.lane]), strict=True)
            where = "".join(f" at {name} = {format_number(value)}," for name, value in point)
            raise InputError(
                f"population.time:{where} the population oscillates too fast to be followed for so "
                f"long. Give a time of at most {endless.reach:.0e}."
            ) from None
        parts.append((places, _outcome(job, means, members)))
    return Outcome.concatenate(parts)


def _equations(
    method: Replicator, points: PointBatch
) -> Iterator[tuple[Indices, Equation[Values], int]]:
    """Each with its points' places, and the number of grid points that could share it."""
    job, mutation = method.job, np.array(float(method.settings.mutation))
    weights, everyone = payoffs.monomial_values(job, points), np.arange(job.strategies.size)
    groups = payoffs.group_by_chains(job, points)
    if len(everyone) > _OWN_MATRICES or method.sharing == job.point_count:
        for places, chains in groups:
            basis = _resident("payoff", job, chains, payoffs.payoff_rewards(job, chains))
            measures = _resident("measure", job, chains, _measured(chains))
            yield places, Equation(basis, weights[:, places], measures, mutation), method.sharing
        return
    columns = []
    for places, chains in groups:
        rewards = np.concatenate([payoffs.payoff_rewards(job, chains), _measured(chains)], -1)
        paid, measured = np.split(chains.tensor(rewards, everyone, everyone), [len(weights)])
        columns += [
            (n, np.vstack([payoffs.weighted_sum(paid, weights[:, n])[None], measured]))
            for n in places
        ]
    order, matrices = zip(*columns, strict=True)
    own = np.stack(matrices, -1)
    yield (
        np.array(order),
        Equation((own[0],), np.ones((1, len(order))), tuple(own[1:]), mutation),
        job.point_count,
    )


def _resident(what: str, job: Job, chains: FloatChains, rewards: Rewards) -> tuple[Matrix, ...]:
    """A matrix for each column of rewards, which the device keeps for the next task."""
    everyone = np.arange(job.strategies.size)
    compact = what == "measure" and len(everyone) > LARGE  # to ten digits, in half the memory

    def build() -> tuple[Values, ...]:
        tensor = chains.tensor(rewards, everyone, everyone)
        if compact:
            return tuple(np.rint(x.clip(0, 1) * FIXED_POINT).astype(np.uint32) for x in tensor)
        return tuple(tensor)

    return tuple(payoffs.device_cached(what, (chains.play, job.stage_payoffs), build))


def _measured(chains: FloatChains) -> Rewards:
    """Actions and environments, without the last of each, which is what the others leave."""
    return np.concatenate(
        [chains.action_rewards()[..., :-1], chains.environment_rewards()[..., :-1]], -1
    )


def _outcome(job: Job, means: Means, members: Indices) -> Outcome:
    def completed(shares: Float[Reals, "part point"]) -> Float[Reals, "whole point"]:
        whole = np.vstack([shares, np.maximum(1 - shares.sum(0), 0)])
        return np.asarray(whole / whole.sum(0))

    actions = len(job.game.actions)
    played, visited = map(completed, np.split(means.measures, [actions - 1]))
    columns = np.vstack([means.payoff, played, *[visited] * bool(job.game.environments)])
    marks = np.select(
        [means.sensitive, means.cycling, means.moving], [Mark.SENSITIVE, Mark.CYCLING, Mark.MOVING]
    )
    return Outcome.from_abundances(means.shares, columns, members, marks, actions)
