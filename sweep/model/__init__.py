"""The model, which answers one question: what does one strategy earn against another?

Two strategies make a Markov chain, and a payoff is a long-run average over that chain. It is built
in these steps:

1. `game/` reads the stage game. Two actions lead to a state, the pair of signals that the players
   show, and the state fixes the payoffs.
2. `strategies/state_space.py` lists the chain's nodes: the environment and the remembered states.
   At each node, each player has an observation, and its strategy's entry for that gives its action.
3. `noise.py` gives the weight of each state that the intended actions can lead to, with errors.
4. `play.py` gives the weight of each next node after that state, with environments and discounting.
5. `markov/` multiplies the two into transition weights and solves the chain, in floats for many
   pairs at once (`float_chains.py`) or exactly for one pair (`exact_chains.py`).
"""
