"""Basins of attraction under replicator dynamics among coexisting ESSs."""
