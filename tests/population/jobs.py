"""Small jobs that several test files share."""

FIXED = {
    "game": "donation",
    "strategies": "memory-one",
    "epsilon": 0.01,
    "stability": "none",
    "grid": {"b": 3, "c": 1},
    "population": {"size": 100},
}

MAP = {
    "game": "donation",
    "strategies": "memory-one",
    "epsilon": [0.01, 0],
    "grid": {
        "b": {"min": 1, "max": 6, "points": 20},
        "selection": {"min": 0.01, "max": 100, "points": 18, "scale": "log"},
        "c": 1,
    },
    "names": {"WSLS": "C D D C", "=D&D_": "D D D D"},
    "population": {"size": 100, "invasion": {"b": 3, "selection": 0.1}},
}

RESOURCE = FIXED | {
    "game": "resource",
    "grid": {"b1": 1.8, "b2": 1.3, "c": 1},
    "population": {"size": 100, "selection": 10},
}

UNLISTED = FIXED | {
    "strategies": "memory-three",
    "grid": {"b": 3, "c": 1, "selection": [0, 1]},
    "population": {"size": 4, "steps": 16_000},
}

# Rock, paper and scissors that spiral outwards, until mutation holds them on a cycle.
CYCLING = {
    "game": {
        "name": "cycle",
        "parameters": {"a": {}, "b": {}},
        "actions": ["R", "P", "S"],
        "payoffs": [[0, "-b", "a"], ["2*a", 0, "-b"], ["-b", "a", 0]],
    },
    "strategies": "unconditional",
    "epsilon": "none",
    "stability": "none",
    "grid": {"a": [0.1, 0.5], "b": [1, 2]},
    "population": {"size": "infinite", "mutation": 0.001, "time": 1000},
}
