"""Every row that the chain of any pair can have, as the elimination kernel takes them.

The table has a row for each node and each pair (a, b) of intended actions. A row holds the
probability of each next node, then the expected rewards of the round, and last the time, which is
1. The chain of one pair of strategies picks one row at each node.

Transition probabilities are computed in integers and rounded once.
"""

from functools import cached_property

import numpy as np

from sweep.arrays import Float, Integers, Reals, Shaped
from sweep.model import noise
from sweep.model.markov.arithmetic import PRIME
from sweep.model.markov.elimination import NodeEntries
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.model.play import Play

Rewards = Float[Reals, "environment a b reward"]
"""What a round gives on average if the actions (a, b) are intended. A reward may be a payoff, one
coefficient of a payoff, or whether some event occurs."""

TransitionRows = Float[Reals, "node a b row_length"]


class TransitionTable:
    """The rows of one kind of play, with the nodes in the order of their elimination.

    Nodes are sorted by the focal player's entry. The last node must be one that all others reach,
    so it and its entry are moved to the end.
    """

    def __init__(self, play: Play) -> None:
        self.play = play
        space = play.state_space
        # Only residues are taken of a play with chain axes, and for them any order is right.
        recurrent = {0} if play.chain_axes else play.recurrent_class
        if not recurrent:
            play.check(play.game.name)
        last_node = max(recurrent, key=lambda node: (space.focal_entry[node], node))
        last_entry = space.focal_entry[last_node]
        self.entry_order = sorted(range(space.entry_count), key=lambda entry: entry == last_entry)
        position = self.entry_order.index
        self.node_order = sorted(
            range(space.node_count),
            key=lambda node: (position(space.focal_entry[node]), node == last_node),
        )
        self.node_entries = NodeEntries(
            focal=tuple(position(space.focal_entry[node]) for node in self.node_order),
            opponent=tuple(position(space.opponent_entry[node]) for node in self.node_order),
            actions=len(play.game.actions),
        )
        self._environments = [space.nodes[node].environment for node in self.node_order]

    def rows(self, rewards: Rewards) -> TransitionRows | LeadingTerm[TransitionRows]:
        """Return the table in floats or, in the limit of rare errors, in leading terms."""
        return self._with_rewards(rewards[self._environments], reward_orders=0.0)

    @cached_property
    def indicator_rows(self) -> TransitionRows | LeadingTerm[TransitionRows]:
        """The table with a reward of 1 for being at each node.

        The averages are then the stationary distribution, in the state space's order of nodes.
        """
        indicator = np.eye(len(self.node_order))[self.node_order, None, None, :]
        return self._with_rewards(indicator, np.where(indicator, 0.0, ORDER_OF_ZERO))

    def residue_rows(
        self, payoffs: Shaped[Integers, " row"], t: int, x: int, y: int
    ) -> TransitionRows:
        """Return the table modulo PRIME at these values of the variables, with one reward.

        `payoffs` is what each state pays in each environment. Rows hold weights in place of
        probabilities, which scales the averages of all pairs by one factor.
        """
        play = self.play
        states = noise.evaluate(noise.state_weights(play.game), *play.error_weights(t, x, y))
        rewards = np.array([states @ paid for paid in payoffs.reshape(-1, states.shape[-1])])
        weights = self._transition_weights(states % PRIME, play.continuation_weights(x, y) % PRIME)
        return _join(weights % PRIME, rewards[self._environments][..., None] % PRIME, time=1.0)

    def _with_rewards(
        self, rewards: Float[Reals, "node #a #b reward"], reward_orders: Reals | float
    ) -> TransitionRows | LeadingTerm[TransitionRows]:
        orders, coefficients = self._transition_probabilities
        rows = _join(coefficients, rewards, time=1.0)
        if not self.play.in_rare_error_limit:
            return rows
        reward_orders = np.broadcast_to(reward_orders, rewards.shape)
        return LeadingTerm(_join(orders, reward_orders, time=0.0), rows)

    @cached_property
    def _transition_probabilities(self) -> LeadingTerm[Float[Reals, "node a b next"]]:
        """Outside the limit of rare errors, every order is 0."""
        play = self.play
        states, continuation = noise.state_weights(play.game), play.continuation_weights(0, 0)
        if not play.in_rare_error_limit:
            at_epsilon = noise.evaluate(states, *play.error_weights(0, 0, 0))
            weights = self._transition_weights(at_epsilon, continuation)
            probabilities = (weights / weights.sum(-1, keepdims=True)).astype(np.float64)
            return LeadingTerm(np.zeros_like(probabilities), probabilities)

        # Keep the powers of t apart, as (node, a, b, power, next), and take the first that occurs.
        weights = self._transition_weights(states.swapaxes(2, 3).astype(object), continuation)
        series = (weights / continuation[0, 0].sum()).astype(np.float64)
        order = (series > 0).argmax(axis=3, keepdims=True)
        coefficient = np.take_along_axis(series, order, 3)[:, :, :, 0]
        return LeadingTerm(np.where(coefficient > 0, order[:, :, :, 0], ORDER_OF_ZERO), coefficient)

    def _transition_weights(
        self,
        states: Shaped[Integers, "*intended state"],
        continuation: Shaped[Integers, "environment state outcome"],
    ) -> Shaped[Integers, "node *intended node"]:
        """Return W[node, a, b, next], the sum over states that `sweep.model.play` describes."""
        lump_of = self.play.state_space.lump_of
        by_lump = {
            lump: states @ self.play.next_node_weights(lump, continuation)[:, self.node_order]
            for lump in set(lump_of)
        }
        return np.array([by_lump[lump_of[node]] for node in self.node_order])


def _join(
    transitions: Shaped[Reals | Integers, "node a b node"],
    rewards: Shaped[Reals | Integers, "node #a #b reward"],
    time: float,
) -> TransitionRows:
    nodes = transitions.shape[-1]
    rows = np.full((*transitions.shape[:-1], nodes + rewards.shape[-1] + 1), time)
    rows[..., :nodes] = transitions
    rows[..., nodes:-1] = rewards
    return rows
