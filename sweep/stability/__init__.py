"""Which strategies are stable, and where."""
