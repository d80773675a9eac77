"""Algorithms on directed graphs. Where they take lists of successors, the nodes are numbers."""

import heapq
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def reachable(
    starts: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]
) -> list[_Node]:
    """Return the starts and every node that they lead to, in breadth-first order."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for after in successors(node):
            if after not in seen:
                seen.add(after)
                found.append(after)
    return found


def recurrent_class(successors: Sequence[Iterable[int]]) -> set[int]:
    """Return the nodes that can be reached from every node.

    They are the recurrent class of a Markov chain with these transitions, if it has just one. If it
    has several, the set is empty.

    The graph is searched backwards from each node that no earlier search has found. A search that
    finds a node of that class finds all that are left, so the last one to begin starts in it.
    """
    predecessors, root = _predecessors(successors), 0
    unseen = set(range(len(successors)))
    for node in range(len(successors)):
        if node in unseen:
            root = node
            unseen.difference_update(reachable([node], lambda each: predecessors[each] & unseen))
    if len(reachable([root], predecessors.__getitem__)) < len(successors):
        return set()
    return set(reachable([root], successors.__getitem__))


def feedback_set(successors: Sequence[Iterable[int]], first: int) -> tuple[list[int], list[int]]:
    """Return a small set of nodes that meets every cycle, and the other nodes.

    The set begins with `first`. Each of the others comes after all its successors that are not in
    the set. A node without a successor or without a predecessor is on no cycle, and is taken out of
    the graph. When there is none, the node with the most paths through it goes into the set.
    """
    onward, back = [set(each) for each in successors], _predecessors(successors)
    remaining = set(range(len(successors)))
    chosen: list[int] = []
    sinks: list[int] = []
    sources: list[int] = []

    def take_out(node: int, into: list[int]) -> set[int]:
        into.append(node)
        remaining.remove(node)
        for after in onward[node] - {node}:
            back[after].remove(node)
        for before in back[node] - {node}:
            onward[before].remove(node)
        return onward[node] | back[node]

    for node in dict.fromkeys([first, *(n for n, after in enumerate(onward) if n in after)]):
        take_out(node, chosen)
    changed = set(remaining)
    while remaining:
        if not changed:
            changed = take_out(max(remaining, key=lambda n: len(onward[n]) * len(back[n])), chosen)
        elif (node := changed.pop()) in remaining and not (onward[node] and back[node]):
            changed |= take_out(node, sources if onward[node] else sinks)
    return chosen, sinks + sources[::-1]


def longest_distance(lengths: Sequence[Mapping[int, float]], source: int) -> float:
    """Return the distance to the furthest node that the source leads to, by Dijkstra's algorithm.

    `lengths[node][after]` is the length of an edge.
    """
    distance, settled, waiting = 0.0, set(), [(0.0, source)]
    while waiting:
        nearest, node = heapq.heappop(waiting)
        if node not in settled:
            settled.add(node)
            distance = nearest
            for after, length in lengths[node].items():
                heapq.heappush(waiting, (distance + length, after))
    return distance


def _predecessors(successors: Sequence[Iterable[int]]) -> list[set[int]]:
    predecessors: list[set[int]] = [set() for _ in successors]
    for node, following in enumerate(successors):
        for after in following:
            predecessors[after].add(node)
    return predecessors
