"""The model: what one strategy earns against another."""
