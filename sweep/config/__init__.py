"""Jobs, and the config files that describe them."""
