"""Print the share of the grid where each strategy is an ESS, using xarray.

python scripts/read_with_xarray.py results/paper.h5
"""

import sys

import xarray

with xarray.open_dataset(sys.argv[1]) as data:
    table = data["phase_ess"].load()
    for epsilon in data["epsilon"].values:
        is_ess = table.isel(phase_id=data["phase"].sel(epsilon=epsilon))
        shares = is_ess.mean([axis for axis in is_ess.dims if axis != "strategy"])
        for name, share in zip(data["strategy_name"].values, shares.values, strict=True):
            print(f"{epsilon:g}\t{name}\t{share:.4f}")
