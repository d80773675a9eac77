"""Print the share of the grid where each strategy is an ESS, using h5py alone.

python scripts/read_with_h5py.py results/paper.h5
"""

import sys

import h5py

with h5py.File(sys.argv[1]) as file:
    for layer, epsilon in enumerate(file["epsilon"]):
        phase = file["phase"][layer]
        for column, name in enumerate(file["strategy_name"].asstr()):
            is_ess = file["phase_ess"][:, column][phase]
            print(f"{epsilon:g}\t{name}\t{is_ess.mean():.4f}")
