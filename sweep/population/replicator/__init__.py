"""An infinite population: replicator dynamics with mutation, among all of a job's strategies.

method.py      the description and the cost, which need no JAX
equation.py    the equation and its Jacobian
tableaux.py    the coefficients of the explicit method and of the Rosenbrock method
steps.py       one trial step by each of them
orbits.py      the state of an orbit, and the control of its error
active_set.py  steps among only those strategies of a large game that still matter
integrator.py  choosing among these for many orbits
averages.py    the time averages, their marks, and what their accuracy of 1e-6 means
ties.py        strategies that stay exactly equal, and starts that are rest points
exact_game.py  deciding those cases in rational numbers
solver.py      from grid points to equations, and from averages to an outcome
verify.py      what `verify` checks of the averages and the marks
scipy_orbit.py the independent integration that it compares them with
"""
