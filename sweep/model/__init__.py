"""The model, which answers one question: what does one strategy earn against another?

Two strategies make a Markov chain, and a payoff is an average over that chain. It is built in these
steps:

1. `game/` reads the stage game. Two actions lead to a state, the pair of signals that the players
   show, and the state fixes the payoffs.
2. `rules.py` lists the outcomes of a round: its state and the next environment.
3. `round.py` gives the weight of each outcome for any two intended actions, with errors, and that
   of the game's end.
4. `memory.py` says what a player remembers. A strategy is a memory with the chances of the actions
   in each of its states. `strategies/` has two kinds of memory: the last rounds, and machines.
5. `product.py` runs two memories side by side. That gives the chain's nodes, and the node that
   follows each outcome.
6. `markov/` puts the round's weights on those edges and solves the chain, in floats for many pairs
   at once (`float_chains.py`) or exactly for one pair (`exact_chains.py`).

`play.py` holds all that a job's chains depend on.
"""
