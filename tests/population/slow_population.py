"""The finite population from its definition, in arbitrary precision. Shares no code with sweep."""

from fractions import Fraction

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 50


def exact(value):
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def fixation(rr, rm, mr, mm, size, selection):
    """One mutant M among residents R. `rm` is what R earns against M."""
    rr, rm, mr, mm, selection = map(exact, (rr, rm, mr, mm, selection))
    total, exponent = mp.mpf(1), mp.mpf(0)
    for k in range(1, size):
        mutant = ((k - 1) * mm + (size - k) * mr) / (size - 1)
        resident = (k * rm + (size - k - 1) * rr) / (size - 1)
        exponent -= selection * (mutant - resident)
        total += mp.exp(exponent)
    return 1 / total


def fixations(matrix, size, selection):
    a, everyone = np.asarray(matrix).tolist(), range(len(matrix))
    return [
        [
            fixation(a[r][r], a[r][m], a[m][r], a[m][m], size, selection)
            if m != r
            else mp.mpf(1) / size
            for m in everyone
        ]
        for r in everyone
    ]


def stationary(rates):
    """Remove the last strategy, reroute what went through it, and put it back afterwards."""
    if len(rates) == 1:
        return [mp.mpf(1)]
    *others, last = rates
    leaving = mp.fsum(last[:-1])
    rerouted = [
        [row[j] + row[-1] * last[j] / leaving for j in range(len(others))] for row in others
    ]
    weights = stationary(rerouted)
    weights.append(mp.fdot(weights, [row[-1] for row in others]) / leaving)
    return [weight / mp.fsum(weights) for weight in weights]


def abundance(matrix, size, selection):
    return np.array([float(p) for p in stationary(fixations(matrix, size, selection))])
