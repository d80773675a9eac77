"""Answers that a researcher can check: one point in depth, or a result against all pairs."""
