"""The stage game: reading it, and its payoffs as polynomials in the parameters."""
