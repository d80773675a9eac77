"""Exact algebra: polynomials, their real roots, and systems of inequalities in a box of the plane.

`decide.find_point` is the centre. Floats appear only in `mesh` and `bernstein`, and only with a
proven bound on their error.
"""
