"""The groups of scripts/benchmark.py. Each module's GROUPS are functions of a Bench."""
