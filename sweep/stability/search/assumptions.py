"""What each shortcut of the search assumes about the kind of play.

A shortcut that is taken without its assumption gives a wrong exact answer. So the search, `explain`
and the estimate of the cost all ask here, and fall back on solving every mutant.
"""

from sweep.model.play import Play, SpecialValue
from sweep.model.strategies.sets import StrategyClass

FEW_STRATEGIES = 64
"""Up to this many strategies, solving their pairs exactly is quicker than compiling a kernel."""

_LONG_LIST = 1000


def is_whole_class(play: Play) -> bool:
    """Whether the job has every pure strategy of a class, and not a list.

    Changing any entries of a strategy then gives another of the job's strategies.
    """
    return isinstance(play.strategies, StrategyClass)


def whole_class(play: Play) -> StrategyClass:
    """Return the strategies of a play for which `is_whole_class` holds."""
    assert isinstance(play.strategies, StrategyClass)
    return play.strategies


def deviation_losses_apply(play: Play) -> bool:
    """Whether mutants can be judged by their one-step deviations. See `deviations`.

    Each deviation must belong to a mutant of the job, so the job must have a whole class. And each
    must affect the payoff, so every pair must spend some time at every node. The losses come from
    the Poisson equation of a long run, and so do not serve a fixed length.
    """
    return is_whole_class(play) and play.visits_every_node


def deviation_losses_suffice(play: Play) -> bool:
    """Whether the one-step deviation losses alone decide the first ESS condition.

    They do if strategies also see the whole node, as memory-one strategies do and reactive ones
    do not. Each entry then applies at one node, and each loss is the margin over one mutant.
    """
    sees_whole_node = play.strategies.memory.entry_count == play.strategies.most_nodes
    return deviation_losses_apply(play) and sees_whole_node


def has_fixed_chains(play: Play) -> bool:
    """Whether each pair has the same Markov chain at every point of the box.

    Only then does one float solve prove something about the whole box, and is every margin a
    combination of the few monomials of the stage payoffs. It is not so if epsilon, delta, a
    transition's probability or a strategy's is swept.
    """
    return not play.chain_axes


def has_few_strategies(play: Play) -> bool:
    return play.strategies.size <= FEW_STRATEGIES


def has_many_mutants(play: Play) -> bool:
    """Whether bounding each resident's margins in floats repays compiling a kernel.

    Without errors, an exact solve is short, most mutants tie, and floats prove nothing of a tie.
    """
    is_large = play.strategies.size > (FEW_STRATEGIES if is_whole_class(play) else _LONG_LIST)
    return is_large and play.epsilon is not SpecialValue.NONE and not play.strategies.have_one_node


def is_large_class(play: Play) -> bool:
    """Whether the job has a whole class with enough chains to repay compiling a kernel."""
    return is_whole_class(play) and not has_few_strategies(play) and not play.is_one_shot
