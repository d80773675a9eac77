"""Figures of regions and phases."""
