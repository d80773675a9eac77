"""The figures of the basins of attraction. `figure_set` lists them."""
