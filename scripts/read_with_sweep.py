"""Print the share of the grid where each strategy is an ESS, using sweep.load.

python scripts/read_with_sweep.py results/paper.h5
"""

import sys

import sweep

result = sweep.load(sys.argv[1])
for epsilon in result.epsilons:
    for name in result.strategies:
        print(f"{epsilon:g}\t{name}\t{result.ess(name, epsilon).mean():.4f}")
