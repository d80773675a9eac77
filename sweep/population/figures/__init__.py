"""Figures of what evolves."""
