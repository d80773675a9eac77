"""The kernel: chains of residents, one in each lane, which meet one mutant after another.

Few mutants take over, so each pass of the loop looks several steps ahead against the same resident.
A bound on the fixation probability, which needs no self-play, turns most of them away. Only the
first that is left gets the exact probability, and the chain goes on from the step after it. Draws
belong to steps, so the chain is just what it would be with one mutant at a time.
"""

import math
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Bool, Float, Int, Values
from sweep.kernels import Kernel, materialise
from sweep.model.markov.arithmetic import Arithmetic, LeadingTermArithmetic
from sweep.model.markov.elimination import NodeEntries, map_arrays
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.model.markov.probabilistic import averages_of_focal, mix_opponent
from sweep.population.fixation import fixation_probabilities
from sweep.population.simulation.draws import Source, draw

_WINDOWS = 4

_Number = Array | LeadingTerm[Array]
_Array = TypeVar("_Array", Array, Values)


class Plan(NamedTuple):
    """What shapes the kernel."""

    kind: Arithmetic[Any]
    node_entries: NodeEntries
    source: Source
    ahead: int


class World(NamedTuple, Generic[_Array]):
    """What the chains live in. Those of one grid point are adjacent."""

    table: _Array | LeadingTerm[_Array]
    """(node, a, b, column, lane). The rewards are own payoff, the opponent's, then any others."""
    size: Float[_Array, " lane"]
    selection: Float[_Array, " lane"]
    key: Int[_Array, "2 lane"]
    listed: Float[_Array, "entry action member"]
    burn_in: Int[_Array, ""]


class Walk(NamedTuple, Generic[_Array]):
    """Where each chain is. A resident enters the sums once it has been replaced."""

    step: Int[_Array, " lane"]
    """How many mutants have arisen, or -1 while the first resident's means are unknown."""
    since: Int[_Array, " lane"]
    member: Int[_Array, " lane"]
    """The resident's index, with each entry rounded to its likeliest action."""
    chances: Float[_Array, "entry action lane"]
    means: Float[_Array, "reward lane"]
    sums: Float[_Array, "3 trait lane"]
    """Of traits in the burn-in, of traits after it, and of their squares. Traits are the means,
    then the chances, and each step counts once."""
    visits: Int[_Array, "point strategy"]


def _ended(walk: Walk[Array], steps: Int[Array, " lane"], burn_in: Int[Array, ""]) -> Walk[Array]:
    """With residents counted up to these steps."""
    counted = jnp.maximum(steps, burn_in) - jnp.maximum(walk.since, burn_in)
    early, late = (x.astype(jnp.float64)[None] for x in (steps - walk.since - counted, counted))
    traits = jnp.concatenate([walk.means, walk.chances.reshape(-1, len(steps))])
    point = np.arange(len(steps)) // (len(steps) // len(walk.visits))
    return walk._replace(
        since=steps,
        sums=walk.sums + jnp.stack([early * traits, late * traits, late * traits * traits]),
        visits=walk.visits.at[point, walk.member].add(counted, mode="promise_in_bounds"),
    )


def _bounds(
    size: Float[Array, " lane"], selection: Float[Array, " lane"]
) -> Float[Array, "bound 3 lane"]:
    """Lower bounds on log(1/rho), each as the coefficients of 1, U and V (see fixation.py).

    The first M terms of 1/rho add up to at least M times their geometric mean. One of a few values
    of M comes close, unless the last term is the largest.
    """
    scale, last = selection / (size - 1), size - 1
    counts = (jnp.round(size ** (n / _WINDOWS)) for n in range(1, _WINDOWS + 1))
    windows = [[jnp.log(m), -scale * (m - 1) / 2, -scale * (m * m - 1) / 6] for m in counts]
    return jnp.array([*windows, [0 * size, -scale * last, -scale * last * size / 2]])


def _at_most_log(x: Float[Array, " lane"]) -> Float[Array, " lane"]:
    """A float's bits, read as a number, join the logarithms of the powers of two by chords."""
    return (x.view(jnp.int64).astype(jnp.float64) * 2.0**-52 - 1023) * math.log(2)


def _walk(
    world: World[Array],
    walk: Walk[Array],
    until: Int[Array, ""],
    end: Bool[Array, ""],
    *,
    plan: Plan,
) -> Walk[Array]:
    """On to step `until`. At the `end`, the last residents are counted too."""
    kind, node_entries, source, ahead = plan
    nodes, size = len(node_entries.focal), world.size
    rivalry = map_arrays(
        world.table, lambda x: jnp.concatenate([x[..., : nodes + 2, :], x[..., -1:, :]], -2)
    )
    payoffs = _plain(world.table)[..., nodes : nodes + 2, :]
    # No strategy earns more against itself than the best mean of two players in one round.
    best = payoffs.mean(-2).max((0, 1, 2))
    margin = 1e-3 + 1e-12 * world.selection * size * jnp.abs(payoffs).max((0, 1, 2, 3))
    rivalry, best, margin, bounds = materialise(
        (rivalry, best, margin, _bounds(size, world.selection))
    )

    def number(chances: Array) -> _Number:
        in_limit = isinstance(kind, LeadingTermArithmetic)
        return (
            LeadingTerm(jnp.where(chances > 0, 0.0, ORDER_OF_ZERO), chances)
            if in_limit
            else chances
        )

    def meet(rows: _Number, chances: Array) -> Float[Array, "reward lane"]:
        return materialise(
            _plain(averages_of_focal(rows, number(chances), kind, node_entries))[:, 0]
        )

    def hopeful(rr: Array, earned: Float[Array, "2 lane"], luck: Array) -> Bool[Array, " lane"]:
        mr, rm = earned
        u, v = size * (mr - rr) - (best - rr), (best - mr) - (rm - rr)
        least = jax.tree.reduce(jnp.maximum, [a + b * u + c * v for a, b, c in bounds])
        return least + _at_most_log(luck) < margin

    def onward(walk: Walk[Array]) -> Walk[Array]:
        fresh, rr = walk.step < 0, walk.means[0]
        offsets = jnp.arange(ahead)[:, None]
        mutants = materialise(draw(source, world.listed, world.key, walk.step[None] + offsets))
        rows = mix_opponent(rivalry, number(walk.chances), kind, node_entries)
        earned = jax.vmap(meet, (None, 2), 1)(rows, mutants.chances)
        hopes = materialise(jax.vmap(hopeful, (None, 1, 0))(rr, earned, mutants.luck))
        first = materialise(jnp.where(fresh, 0, jnp.where(hopes, offsets, ahead - 1).min(0)))

        def chosen(x: Array) -> Array:
            return jnp.take_along_axis(
                x, first.reshape(*[1] * (x.ndim - 1), -1), -2, mode="promise_in_bounds"
            )[..., 0, :]

        (mr, rm), (chances, luck, member) = materialise(jax.tree.map(chosen, (earned, mutants)))
        chances = materialise(jnp.where(fresh[None, None], walk.chances, chances))
        means = meet(mix_opponent(world.table, number(chances), kind, node_entries), chances)
        rho = fixation_probabilities(rr, rm, mr, means[0], size, world.selection).to_float()[0]
        step = walk.step + first + 1
        wins = materialise(fresh | ((luck < rho) & (step <= until)))
        if source.mutants != "listed":
            places = source.actions ** np.arange(source.entries - 1, -1, -1)
            member = (chances.argmax(1) * places[:, None]).sum(0)
        return _ended(walk, jnp.where(wins, step, walk.since), world.burn_in)._replace(
            step=jnp.minimum(step, until),
            member=jnp.where(wins & ~fresh, member, walk.member),
            chances=jnp.where(wins[None, None], chances, walk.chances),
            means=jnp.where(wins[None], means, walk.means),
        )

    walk = jax.lax.while_loop(lambda walk: walk.step.min() < until, onward, walk)
    return _ended(walk, jnp.where(end, walk.step, walk.since), world.burn_in)


def _plain(number: _Number) -> Array:
    """Rewards and their averages are of order 0."""
    return number.coefficient if isinstance(number, LeadingTerm) else number


advance = Kernel(_walk, static=("plan",))
