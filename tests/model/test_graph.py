"""The graph algorithms, against their definitions on random graphs."""

import random

import numpy as np
import pytest

from sweep.model import graph


def random_graph(seed):
    rng = random.Random(seed)
    size = rng.randint(1, 14)
    return [[rng.randrange(size) for _ in range(rng.randint(1, 3))] for _ in range(size)]


def distances(successors, length=lambda node, after: 1):
    """Return the lengths of all shortest paths, by Floyd and Warshall's algorithm."""
    table = np.where(np.eye(len(successors)), 0, np.inf)
    for node, following in enumerate(successors):
        for after in set(following) - {node}:
            table[node, after] = length(node, after)
    for middle in range(len(table)):
        table = np.minimum(table, table[:, middle, None] + table[None, middle])
    return table


@pytest.mark.parametrize("seed", range(3))
def test_graph_algorithms(seed):
    for successors in map(random_graph, range(100 * seed, 100 * seed + 100)):
        reached_from_all = np.isfinite(distances(successors)).all(axis=0)
        assert graph.recurrent_class(successors) == set(np.flatnonzero(reached_from_all))

        feedback, others = graph.feedback_set(successors, 0)
        assert feedback[0] == 0 and sorted(feedback + others) == list(range(len(successors)))
        for n, node in enumerate(others):
            assert set(successors[node]) <= {*feedback, *others[:n]}

        lengths = [{after: 1 + after % 3 for after in following} for following in successors]
        from_first = distances(successors, lambda _, after: 1 + after % 3)[0]
        assert graph.longest_distance(lengths, 0) == from_first[np.isfinite(from_first)].max()


def test_the_feedback_set_of_three_remembered_rounds_is_the_smallest():
    """Each of the 24 necklaces of three beads in four colours is a cycle of its own."""
    de_bruijn = [[(4 * node + state) % 64 for state in range(4)] for node in range(64)]
    assert len(graph.feedback_set(de_bruijn, 63)[0]) == 24
