"""Evolutionary stability: conditions, exact regions, efficiency and grid labels."""
