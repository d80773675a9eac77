"""Basins of attraction: which stable strategy the replicator dynamics reach, from which starts.

A start is an initial population of the strategies that are stable at a grid point, and no others.
Its winner is the strategy that takes over. A basin is given as a share of the starts.

    payoffs.py      the payoff matrix among the stable strategies
    starts.py       the initial populations
    replicator.py   the replicator equation and its integration
    certificate.py  the test that ends an orbit and names its winner
    orbits.py       following many orbits side by side
    shares.py       the shares: in closed form for two strategies, and by counting for more
"""
