"""The coefficients of the two methods of integration. `steps.py` gives their formulas."""

import numpy as np
from scipy.integrate import DOP853

from sweep.ode.runge_kutta import lower_triangular

# DOP853, the explicit Dormand-Prince method of order 8, has 12 stages. The end of the step is added
# as a thirteenth, which is also the first stage of the next step.
DOP853_A = np.pad(np.vstack([DOP853.A, DOP853.B]), ((0, 0), (0, 1)))
DOP853_B = DOP853_A[-1]
DOP853_ERROR_5 = DOP853.E5
"""The weights of the error estimate from the embedded method of order 5."""
DOP853_ERROR_3 = DOP853.E3
"""The weights of the error estimate from the embedded method of order 3."""

# RODAS is Hairer and Wanner's Rosenbrock method of order 4. It has 6 stages, and an embedded method
# of order 3.
RODAS_GAMMA = 0.25
RODAS_A = lower_triangular(
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895),
    (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1.0),
)
RODAS_C = lower_triangular(
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616),
    (
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ),
)
RODAS_M = np.append(RODAS_A[-1, :-1], 1.0)
"""The weights of order 4. Those of order 3 lack only the last 1, so the last stage is the error."""
