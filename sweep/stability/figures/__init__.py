"""The figures of the stable strategies. `figure_set` lists them."""
