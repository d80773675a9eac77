"""The payoffs of all pairs of strategies."""
