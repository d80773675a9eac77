"""A finite population with rare mutants, simulated: for continuous mutants and large classes."""
