"""A finite population with rare mutations, simulated: for continuous mutants and large classes.

The process is a Markov chain of residents. All N players use one strategy, the resident. At each
step a random mutant arises. It replaces the resident with its fixation probability under the Fermi
rule (`population.fixation`), and otherwise dies out. Each grid point runs 32 independent chains,
which share the steps. The first quarter of each chain is burn-in, and the results are averages over
the residents of its other steps. They are estimates, and nothing about them is a proven bound.

    starts      where each chain begins
    draws       the random mutants
    chain       the kernel that takes the steps
    matches     what it finds that two strategies earn, from the arrays of `match_tables`
    rejection   the bound that dismisses most mutants early
    estimates   means, standard errors, and the test of mixing
    ensemble    passing the chains of many grid points through the kernel
    method      the length of the chains, their cost, and how they are cut into tasks
    solver      running those tasks
    verify      replaying them, and what any stored result must satisfy
"""
