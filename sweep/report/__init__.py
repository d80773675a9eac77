"""Tables and figures. Nothing here imports JAX."""
