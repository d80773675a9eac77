"""The exact search for the region of the parameters in which each resident is stable.

The definitions are in three modules:

- `conditions`: an ESS and a Nash equilibrium, also in the limit of rare errors;
- `mixed`: an ESS among mixtures;
- `efficiency`: an efficient ESS.

A resident's region is the intersection of one polynomial inequality for each mutant. To solve
every pair of strategies exactly would take too long, so the other modules avoid most of them.
`stability_search` puts their steps together:

1. `screen` and `neighbours` drop residents that are proven to be stable nowhere.
2. `resident` collects the inequalities of each remaining resident in a `region`. It skips a
   mutant only if that mutant is proven to lose on all that is left of the region. The proofs come
   from `deviations` and `hull` (in integers), and `margin_bounds` and `cover` (in floats).

No step can give a wrong region, because all obey one rule. A float or a residue is used only to
prove a strict inequality, beyond a proven error bound. Where the proof fails, the resident is kept
or the mutant is solved exactly, which costs only time. Every inequality of a region comes from an
exact solve. `assumptions` says which kinds of play each argument holds for.

A gain in speed that is quoted in these modules is in CPU time on one core, with the kernels
compiled. Its jobs are in configs/ and in scripts/benchmarks/games.py.
"""
