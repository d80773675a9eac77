"""The Markov chain of a pair of strategies and its long-run payoff, in floats and exactly."""
