"""What people type in place of a config's keys, having learnt other programs or other papers."""

from collections.abc import Collection

_KEYS = {
    "size": "n popsize pop_size population_size players z",
    "selection": "beta intensity selection_strength selection_intensity",
    "epsilon": "noise error errors error_rate eps",
    "delta": "discount discount_factor continuation",
    "rounds": "turns length game_length",
    "mutation": "mu u mutation_rate",
    "steps": "generations iterations",
    "play": "action move output",
    "next": "transitions transition",
    "points": "num n count resolution",
    "payoffs": "matrix payoff_matrix",
    "actions": "labels moves",
    "strategies": "strategy players",
}
_TABLE_OF_KEY = {
    **dict.fromkeys(["size", "selection", "mutation", "steps", "mutants"], "under [population]"),
    **dict.fromkeys(["actions", "cooperation", "parameters"], "under [game]"),
    **dict.fromkeys(
        ["epsilon", "delta", "rounds", "strategies", "stability"], "above the first [table]"
    ),
}
_REMEDIES = {
    "machines machine automata": "Define each under [names], as in [names.mine].",
    "w": "Call it delta if it is the chance of another round, or selection for beta.",
    "initial initial_state start x0": (
        "The start cannot be chosen: an infinite population starts from an even mix, and a finite "
        "one is averaged over all time. Remove this key."
    ),
    "dynamics process rule update": (
        'There is one for each kind of population. With size = "infinite" it follows replicator '
        "dynamics, and with a number it imitates by the Fermi rule. Remove this key."
    ),
}


def remedy_for_key(typed: str, valid: Collection[str]) -> str:
    """Return what to write in place of an unknown key, or "" if that is not known."""
    word = typed.casefold().replace("-", "_").replace(" ", "_")
    if word in ("initial", "initial_state", "first") and "start" in valid:
        return "It is called start here. Rename it."
    for keys, remedy in _REMEDIES.items():
        if word in keys.split():
            return remedy
    if word == "step" and "points" in valid:
        return "Give the number of points instead, as in { from = 0, to = 1, points = 11 }."
    meant = [key for key, others in _KEYS.items() if word in others.split()]
    for key in meant:
        if key in valid:
            return f"It is called {key} here. Rename it."
    for key in [word, *meant]:
        if key in _TABLE_OF_KEY:
            called = "It" if key == word else f"It is called {key} here, and"
            return f"{called} goes {_TABLE_OF_KEY[key]}."
    return ""
