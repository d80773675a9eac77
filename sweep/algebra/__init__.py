"""Exact geometry of polynomial inequalities in a box of the plane."""
