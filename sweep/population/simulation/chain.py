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
from sweep.model.markov.arithmetic import Arithmetic, LeadingTermArithmetic
from sweep.model.markov.elimination import NodeEntries
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.model.markov.probabilistic import averages_of_focal, mix_opponent
from sweep.model.strategies.sets import place_values
from sweep.population.fixation import fixation_probabilities
from sweep.population.simulation.draws import MutantDistribution, draw_mutants
from sweep.population.simulation.rejection import RejectionBound, may_take_over, rejection_bound

NOT_STARTED = -1
"""The step of a chain whose first resident has not yet played itself."""
PAYOFF_REWARDS = 2
"""The rewards begin with a player's own payoff and the opponent's."""

_Number = Array | LeadingTerm[Array]
_Array = TypeVar("_Array", Array, Values)


class KernelStructure(NamedTuple):
    """What the kernel is compiled for."""

    arithmetic: Arithmetic[Any]
    node_entries: NodeEntries
    distribution: MutantDistribution
    look_ahead: int
    """The steps that one pass tries. With 1, the bound of `rejection` has no effect."""


class ChainParameters(NamedTuple, Generic[_Array]):
    """What stays fixed while the chains run. The lanes of one grid point are adjacent."""

    transition_rows: _Array | LeadingTerm[_Array]
    """The pair's chain, with the axes (node, own action, opponent's action, column, lane). The
    columns are the next nodes, the rewards, and time."""
    size: Float[_Array, " lane"]
    selection: Float[_Array, " lane"]
    key: Shaped[_Array, "2 lane"]
    listed: Float[_Array, "entry action strategy"]
    """The strategies from which mutants are drawn, if they are a list."""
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
    """The steps after the burn-in at which each index was resident, over all chains of a point."""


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
    nodes = len(structure.node_entries.focal)
    payoffs = _to_floats(parameters.transition_rows)[..., nodes : nodes + PAYOFF_REWARDS, :]
    bound = materialise(rejection_bound(payoffs, parameters.size, parameters.selection))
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
    distribution, look_ahead = structure.distribution, structure.look_ahead
    size, rr = parameters.size, state.self_play[0]
    is_starting = state.step == NOT_STARTED

    # Play the next mutants against the resident, and find the candidate among them.
    offsets = jnp.arange(look_ahead)[:, None]
    steps = state.step[None] + offsets
    mutants = materialise(draw_mutants(distribution, parameters.listed, parameters.key, steps))
    against_resident = _rows_against(parameters.transition_rows, state.resident, structure)
    play_resident = partial(_mean_rewards, against_resident, structure=structure)
    rewards = jax.vmap(play_resident, in_axes=2, out_axes=1)(mutants.probabilities)
    mr, rm = rewards[:PAYOFF_REWARDS]
    survives = jax.vmap(partial(may_take_over, bound, size, rr))(rm, mr, mutants.variate)
    first_survivor = jnp.where(materialise(survives), offsets, look_ahead - 1).min(0)
    offset = materialise(jnp.where(is_starting, 0, first_survivor))

    def at_offset(values: Array) -> Array:
        index = offset.reshape(*[1] * (values.ndim - 1), -1)
        return jnp.take_along_axis(values, index, -2, mode="promise_in_bounds")[..., 0, :]

    mr, rm, drawn = materialise(jax.tree.map(at_offset, (mr, rm, mutants)))
    candidate = materialise(jnp.where(is_starting[None, None], state.resident, drawn.probabilities))

    # Decide its fate by its exact fixation probability.
    against_candidate = _rows_against(parameters.transition_rows, candidate, structure)
    self_play = _mean_rewards(against_candidate, candidate, structure)
    mm = self_play[0]
    rho = fixation_probabilities(rr, rm, mr, mm, size, parameters.selection).to_float()[0]
    step = state.step + offset + 1
    takes_over = materialise(is_starting | ((drawn.variate < rho) & (step <= until)))

    if distribution.name == "listed":
        index = drawn.list_index
    else:
        weights = place_values(distribution.actions, distribution.entries)
        index = (candidate.argmax(1) * weights[:, None]).sum(0)
    count_until = jnp.where(takes_over, step, state.counted_until)
    return _count_residents(state, count_until, parameters.burn_in)._replace(
        step=jnp.minimum(step, until),
        resident_index=jnp.where(takes_over & ~is_starting, index, state.resident_index),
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
    point = np.arange(lanes) // (lanes // len(state.visits))
    visited = state.visits.at[point, state.resident_index]
    return state._replace(
        counted_until=until,
        sums=state.sums + jnp.stack([within * traits, after * traits, after * traits * traits]),
        visits=visited.add(steps_after, mode="promise_in_bounds"),
    )


def _rows_against(
    rows: _Number, opponent: Float[Array, "entry action lane"], structure: KernelStructure
) -> _Number:
    """Average the rows of the pair's chain over the opponent's actions."""
    strategy = _from_floats(opponent, structure)
    mixed: _Number = mix_opponent(rows, strategy, structure.arithmetic, structure.node_entries)
    return mixed


def _mean_rewards(
    rows: _Number, focal: Float[Array, "entry action lane"], structure: KernelStructure
) -> Float[Array, "reward lane"]:
    """Return a strategy's long-run mean rewards, given the rows of `_rows_against`."""
    strategy = _from_floats(focal, structure)
    averages = averages_of_focal(rows, strategy, structure.arithmetic, structure.node_entries)
    return materialise(_to_floats(averages)[:, 0])


def _from_floats(probabilities: Array, structure: KernelStructure) -> _Number:
    """Express probabilities that do not depend on the error rate in the kernel's arithmetic."""
    if isinstance(structure.arithmetic, LeadingTermArithmetic):
        return LeadingTerm(jnp.where(probabilities > 0, 0.0, ORDER_OF_ZERO), probabilities)
    return probabilities


def _to_floats(rewards: _Number) -> Array:
    """Return the values of rewards or their averages, whose leading terms are of order 0."""
    return rewards.coefficient if isinstance(rewards, LeadingTerm) else rewards
