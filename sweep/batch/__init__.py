"""Running a job in pieces: tasks, devices, checkpoints and clusters."""
