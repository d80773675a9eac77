"""Reading what people type: text files, TOML, matrices, numbers and words."""
