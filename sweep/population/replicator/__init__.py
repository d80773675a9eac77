"""An infinite population: replicator dynamics with mutation, among all of a job's strategies."""
