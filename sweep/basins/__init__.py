"""Which stable strategy replicator dynamics reach, from which starts."""
