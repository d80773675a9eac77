"""The kernel: chains of residents, one in each lane, which meet one mutant after another.

Few mutants take over, so each pass of the loop looks several steps ahead against the same resident.
The bound in `rejection` dismisses most of those mutants. Only the first that is left, or else the
last, gets its exact fixation probability, and the chain goes on from the step after it. Random
numbers belong to steps, so the chain is just what it would be with one mutant at a time.
"""

from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Float, Int, Shaped, Values
from sweep.kernels import Kernel, materialise
from sweep.model.strategies.sets import place_values
from sweep.population.fixation import fixation_probabilities
from sweep.population.simulation.draws import MutantDistribution, draw_mutants
from sweep.population.simulation.matches import Matches, Players
from sweep.population.simulation.rejection import RejectionBound, may_take_over, rejection_bound

NOT_STARTED = -1
"""The step of a chain whose first resident has not yet played itself."""

_Array = TypeVar("_Array", Array, Values)


class KernelStructure(NamedTuple):
    """What the kernel is compiled for."""

    matches: Matches
    distribution: MutantDistribution
    look_ahead: int
    """The steps that one pass tries. With 1, the bound of `rejection` has no effect."""


class ChainParameters(NamedTuple, Generic[_Array]):
    """What stays fixed while the chains run. The lanes of one grid point are adjacent."""

    tables: Any
    """What the kernel's `Matches` reads."""
    round_payoffs: Float[_Array, "environment a b 2 lane"]
    """Both players' expected payoffs in a round in which they intend the actions (a, b)."""
    size: Float[_Array, " lane"]
    selection: Float[_Array, " lane"]
    key: Shaped[_Array, "2 lane"]
    listed: Float[_Array, "entry action strategy"]
    """The strategies from which mutants are drawn, if they are a list. If their pairs are looked
    up, any numbers that tell them apart will do, since those serve only the test of mixing."""
    burn_in: Int[_Array, ""]


class ChainState(NamedTuple, Generic[_Array]):
    """Where each chain is, and its totals. A resident enters those once it has been replaced."""

    step: Int[_Array, " lane"]
    """How many mutants have arisen, or NOT_STARTED."""
    counted_until: Int[_Array, " lane"]
    """How many steps the totals hold."""
    resident_index: Int[_Array, " lane"]
    """The resident's index in the list, or that of the pure strategy with its likeliest actions."""
    resident: Float[_Array, "entry action lane"]
    """The resident's probability of each action."""
    self_play: Float[_Array, "reward lane"]
    """The resident's mean rewards against itself."""
    sums: Float[_Array, "3 trait lane"]
    """The sums over steps of each trait in the burn-in, of each after it, and of its square after
    it. The traits are `self_play`, followed by the flattened `resident`."""
    visits: Int[_Array, "point strategy"]
    """The steps after the burn-in at which each index was resident, over all chains of a point.
    A class that is too large to list has no indices here."""


def _advance_chains(
    parameters: ChainParameters[Array],
    state: ChainState[Array],
    until: Int[Array, ""],
    most_passes: Int[Array, ""],
    *,
    structure: KernelStructure,
) -> ChainState[Array]:
    """Take every chain towards its last step `until`. Once all are there, count their residents.

    The call ends after `most_passes`, and another can go on from its result with no change.
    """
    size, selection = parameters.size, parameters.selection
    bound = materialise(rejection_bound(parameters.round_payoffs, size, selection))
    state, _ = jax.lax.while_loop(
        lambda loop: (loop[0].step.min() < until) & (loop[1] > 0),
        lambda loop: (_one_pass(parameters, loop[0], until, bound, structure), loop[1] - 1),
        (state, most_passes),
    )
    count_until = jnp.where(state.step.min() == until, state.step, state.counted_until)
    return _count_residents(state, count_until, parameters.burn_in)


advance_chains = Kernel(_advance_chains, static=("structure",))


def _one_pass(
    parameters: ChainParameters[Array],
    state: ChainState[Array],
    until: Int[Array, ""],
    bound: RejectionBound,
    structure: KernelStructure,
) -> ChainState[Array]:
    """Advance each chain past its next candidate: the first mutant that is not rejected early.

    A chain that has not started treats its first resident as a candidate that always takes over,
    which fills in `self_play` without a second copy of the solver in the kernel.

    As in `rejection`, mr is the mutant's payoff against the resident, and so on for rr, rm and mm.
    """
    matches, distribution, look_ahead = structure
    size, rr = parameters.size, state.self_play[0]
    is_starting = state.step == NOT_STARTED

    # Play the next mutants against the resident, and find the candidate among them.
    offsets = jnp.arange(look_ahead)[:, None]
    steps = state.step[None] + offsets
    mutants = materialise(draw_mutants(distribution, parameters.listed, parameters.key, steps))
    resident = Players(state.resident, state.resident_index)
    challengers = Players(mutants.probabilities, mutants.list_index)
    payoffs = matches.against_resident(parameters.tables, challengers, resident)
    mr, rm = payoffs
    survives = jax.vmap(partial(may_take_over, bound, size, rr))(rm, mr, mutants.variate)
    first_survivor = jnp.where(materialise(survives), offsets, look_ahead - 1).min(0)
    offset = materialise(jnp.where(is_starting, 0, first_survivor))

    def at_offset(values: Array) -> Array:
        index = offset.reshape(*[1] * (values.ndim - 1), -1)
        return jnp.take_along_axis(values, index, -2, mode="promise_in_bounds")[..., 0, :]

    payoffs, drawn = materialise(jax.tree.map(at_offset, (payoffs, mutants)))
    candidate = materialise(jnp.where(is_starting[None, None], state.resident, drawn.probabilities))

    # Decide its fate by its exact fixation probability.
    index = jnp.where(is_starting, state.resident_index, drawn.list_index)
    payoffs, self_play = matches.of_candidate(
        parameters.tables, Players(candidate, index), resident, payoffs
    )
    (mr, rm), mm = payoffs, self_play[0]
    rho = fixation_probabilities(rr, rm, mr, mm, size, parameters.selection).to_float()[0]
    step = state.step + offset + 1
    takes_over = materialise(is_starting | ((drawn.variate < rho) & (step <= until)))

    if distribution.name != "listed" and state.visits.size:
        weights = place_values(distribution.actions, distribution.entries)
        index = (candidate.argmax(1) * weights[:, None]).sum(0)
    count_until = jnp.where(takes_over, step, state.counted_until)
    return _count_residents(state, count_until, parameters.burn_in)._replace(
        step=jnp.minimum(step, until),
        resident_index=jnp.where(takes_over, index, state.resident_index),
        resident=jnp.where(takes_over[None, None], candidate, state.resident),
        self_play=jnp.where(takes_over[None], self_play, state.self_play),
    )


def _count_residents(
    state: ChainState[Array], until: Int[Array, " lane"], burn_in: Int[Array, ""]
) -> ChainState[Array]:
    """Add each chain's resident to the totals, once for each step from `counted_until` on."""
    lanes = len(until)
    steps_after = jnp.maximum(until, burn_in) - jnp.maximum(state.counted_until, burn_in)
    steps_within = until - state.counted_until - steps_after
    within, after = steps_within.astype(jnp.float64)[None], steps_after.astype(jnp.float64)[None]
    traits = jnp.concatenate([state.self_play, state.resident.reshape(-1, lanes)])
    visits = state.visits
    if visits.size:
        point = np.arange(lanes) // (lanes // len(visits))
        visits = visits.at[point, state.resident_index].add(steps_after, mode="promise_in_bounds")
    return state._replace(
        counted_until=until,
        sums=state.sums + jnp.stack([within * traits, after * traits, after * traits * traits]),
        visits=visits,
    )
