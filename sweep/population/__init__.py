"""What evolves in a population of all the strategies."""
