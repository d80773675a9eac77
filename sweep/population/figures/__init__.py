"""The figures of what evolves in a population. `figure_set` lists them."""
