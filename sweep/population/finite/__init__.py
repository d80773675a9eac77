"""The exact chain: a finite population in the limit of rare mutations.

Each mutant takes over or dies out before the next one appears, so the population nearly always
holds one strategy. It moves from resident R to mutant M at a rate proportional to the fixation
probability rho(R, M) of `sweep.population.fixation`. The abundances are the stationary distribution
p of that Markov chain, whose states are the strategies:

    p[R] * (sum over M != R of rho(R, M)) = sum over M != R of p[M] rho(M, R),   sum of p = 1.

Begin with `accuracy`, which says why an abundance is within 1e-9, and with `algorithms`, which says
how p is computed for each number of strategies.
"""
