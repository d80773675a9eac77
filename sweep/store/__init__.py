"""The HDF5 result format: writing it, and reading it without JAX."""
