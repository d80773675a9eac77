"""Solving the Markov chain of a pair of strategies, in floats and exactly."""
