"""Reachability in a small directed graph whose nodes are numbers."""

from collections.abc import Callable, Iterable, Sequence


def reachable(starts: Iterable[int], successors: Callable[[int], Iterable[int]]) -> list[int]:
    """Return the starts and every node that they lead to, in breadth-first order."""
    found = list(dict.fromkeys(starts))
    for node in found:
        found += [after for after in dict.fromkeys(successors(node)) if after not in found]
    return found


def recurrent_class(successors: Sequence[Iterable[int]]) -> set[int]:
    """Return the nodes that can be reached from every node.

    They are the recurrent class of a Markov chain with these transitions, if it has just one. If it
    has several, the set is empty.
    """
    nodes = range(len(successors))
    return set(nodes).intersection(*(reachable([node], successors.__getitem__) for node in nodes))
