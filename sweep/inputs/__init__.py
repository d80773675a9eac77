"""Reading what people type: text files, TOML, numbers and words."""
