"""What evolves in a population of all of a job's strategies.

There are three methods, each in a folder: `finite` solves the exact chain of a finite population,
`simulation` simulates that chain, and `replicator` integrates the equation of an infinite
population. Each has a `Method`, which describes it, and a `Solver`, which returns an `Outcome`.
Its `Verifier` checks a stored one, in the steps that `verify` lists.
`fixation` defines the fixation probability, and `matrices` has `sweep.fixation` and
`sweep.abundance`.
"""
