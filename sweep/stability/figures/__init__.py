"""The figures of what is stable."""
