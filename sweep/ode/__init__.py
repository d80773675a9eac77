"""The pieces of an adaptive integrator that basins and the infinite population share.

They are used within kernels. Arrays end in the lane axis, and each lane follows one solution of an
autonomous equation dy/dt = f(y), with a step size of its own.

Diffrax could stand in for this package. It is about as fast for a small population that is not
stiff, but much slower for the rest, and takes twice as long to compile. These figures are for
version 0.7.2 on one CPU core, with `diffeqsolve` under `vmap`, in logarithms and with the same
compiler options. Each pair is the first call and a later one. Importing Diffrax adds 1.6 s.

    Problem                                      Here            Diffrax
    Basins, 16 games of 3 strategies             3.6 s, 0.20 s   8.9 s, 1.2 s (Dopri5)
    Basins, 8 games of 10 strategies             5.1 s, 0.97 s   10 s, 3.0 s (Dopri5)
    Population, 512 points of 16 strategies      5.4 s, 0.63 s   10 s, 0.83 s (Tsit5)
    Population, a cycling orbit of 3 strategies  5.0 s, 0.88 s   8.3 s, 0.50 s (Dopri8)
    Population, 16 stiff points, 16 strategies   15 s, 0.49 s    stopped after 150 s (Kvaerno5)
    Population, 16 points of 4096 strategies     81 s, 29 s      stopped after 150 s (Dopri8)

The basins' winners were the same, and in the next two rows both sides were within 1e-9 of SciPy.
Diffrax was spared the population's mean actions and its second, perturbed orbit. It has no
Rosenbrock method, and under `vmap` a block of orbits runs until its slowest has ended.

Each use hands out its lanes in its own way. Basins follow millions of short orbits and keep only
the winners, so a lane takes a new orbit as soon as it is free (`basins/orbits.py`). The population
follows a few long orbits that change method on the way, so it keeps the state of each and regroups
them (`population/replicator/integrator.py`).
"""
