"""Games, their payoff expressions and their classes of strategies."""
