"""The jobs that the benchmark times, with their targets. They use only the public interface."""

import itertools

from benchmarks import games
from benchmarks.bench import CONFIGS, TimedJob

_NO_DIAGRAM = ("population.invasion=null",)

PAPER = TimedJob("The paper job", "paper", most=1 / 7, most_gb=1)
PAPER_IN_FOUR_LAYERS = TimedJob(
    "The paper job at four error rates", "paper", ("epsilon=[0, 0.001, 0.01, 0.05]",)
)
EXPLAIN = "explain", CONFIGS / "paper.toml", "--at=d=0.6", "--at=q=0.5", "--strategy=10"
LONGER_MEMORIES = [
    TimedJob("Memory-one crowdsourcing", "crowdsourcing-memory-one", most=2, most_gb=2),
    TimedJob("Memory-two donation game", "donation-memory-two", most=1, most_gb=2),
]
MAPS = [
    TimedJob("4096 x 4096 map", "high-resolution", ("grid.d.points=4096", "grid.q.points=4096")),
    TimedJob("16384 x 16384 map", "high-resolution", most=1 / 2, most_gb=1.5),
]
TEXTBOOK = [
    TimedJob("Mixed ESSs of a random five-action game", games.five_action_mixtures(), most=1 / 2),
    TimedJob("A list of 100 probabilistic strategies", games.probabilistic_list(100), most=1),
]
CLOSED_FORMS = [
    TimedJob("Memory-one donation over (b, delta)", "donation-discounting", most=1 / 3),
    TimedJob(
        "Memory-one donation over (epsilon, delta)",
        "donation-discounting",
        ("epsilon=null", "grid.b=3", "grid.epsilon={ min = 0, max = 0.5, points = 256 }"),
        most=1 / 3,
    ),
    TimedJob(
        "Crowdsourcing over (d, q), delta = 0.9",
        "paper",
        ("delta=0.9", "names=null", "regions=null", "grid.d.points=256", "grid.q.points=256"),
        most=2,
        once=True,
    ),
]
SWEPT_ERRORS = TimedJob(
    "Crowdsourcing over (d, epsilon)", "crowdsourcing-noise", most=20, most_gb=2, once=True
)
FIVE_LEVELS = TimedJob("The five-level game", games.levels(5), most=1 / 2)
CUBIC = TimedJob(
    "Crowdsourcing with cubic payoffs", games.cubic_crowdsourcing(), most=1 / 2, once=True
)
LONGEST_SEARCHES = [
    TimedJob("The six-level game", games.levels(6), most=10, once=True),
    TimedJob("Memory-two with cubic payoffs", games.cubic_memory_two(), most=1, once=True),
]
PAYOFFS = TimedJob("payoffs.toml, which writes the tensor", "payoffs", most_gb=1)
BASINS = [
    TimedJob("basins.toml", "basins", most=5, most_gb=1.5, once=True),
    TimedJob("basins-everywhere.toml", "basins-everywhere", most=20, once=True),
]
POPULATION_MAPS = [
    TimedJob(
        "A 256 x 256 map of 16 strategies (goal: B/5)", "population-donation", _NO_DIAGRAM, 1 / 2
    ),
    TimedJob("The resource game, 128 strategies, 64 x 64", "population-resource", _NO_DIAGRAM, 1),
]
REPLICATOR = TimedJob(
    "The replicator among 4096 strategies, 16 x 16",
    "replicator-crowdsourcing",
    ("stability=none",),
    once=True,
)

SIZES_AND_SELECTIONS = (100, 10), (100, 1000), (1000, 10)
REACTIVE_64 = [[p, q, p, q] for p, q in itertools.product([f"{n}/7" for n in range(8)], repeat=2)]
BENEFIT, EPSILON, SIZE = 3.0, 0.01, 100


def crowdsourcing_population(rows: int, size: int, selection: int) -> dict[str, object]:
    """Return the exact chain of 4096 strategies at `rows` x 8 points."""
    return {
        "game": "crowdsourcing",
        "strategies": "reactive",
        "epsilon": EPSILON,
        "stability": "none",
        "grid": {"d": {"min": 0, "max": 1, "points": rows}, "q": {"min": 0, "max": 1, "points": 8}},
        "population": {"size": size, "selection": selection},
    }


def donation_population(
    grid: dict[str, object], strategies: object = "memory-one", **population: object
) -> dict[str, object]:
    return {
        "game": "donation",
        "strategies": strategies,
        "epsilon": EPSILON,
        "stability": "none",
        "grid": grid | {"c": 1},
        "population": {"size": SIZE} | population,
    }


def donation_map(strategies: object, side: int) -> dict[str, object]:
    """Return the exact chain over the benefit and the strength of selection."""
    benefit = {"min": 1, "max": 6, "points": side}
    selection = {"min": 0.01, "max": 100, "points": side, "scale": "log"}
    return donation_population({"b": benefit, "selection": selection}, strategies)


_REACTIVE_THREE = {
    "game": "donation",
    "strategies": "reactive-three",
    "grid": {"b": games.side(1, 6), "c": 1},
}
MEMORIES = [
    TimedJob("20 machines, 200 rounds (goal: B/5)", games.machine_tournament(20), most=1 / 2),
    TimedJob("Reactive-three ESSs over b, in the limit (goal: B/2)", _REACTIVE_THREE, most=2),
    TimedJob(
        "Reactive-three ESSs over b, epsilon = 0.01 (goal: B/2)",
        _REACTIVE_THREE | {"epsilon": EPSILON},
        most=2,
    ),
    TimedJob(
        "A 64 x 64 map of reactive-three strategies (goal: B/2)",
        donation_map("reactive-three", 64),
        most=2,
        once=True,
    ),
]
"""These are not among WHOLE_PROCESSES, since release 2.0 cannot run them."""

SIXTEEN_POINTS = TimedJob(
    "16 points of 4096 strategies, whole process",
    crowdsourcing_population(2, 100, 10),
    most_gb=1.5,
    once=True,
)
SIMULATED_MUTANTS = 8 * 10**7
SIMULATION = donation_population(
    {"b": {"min": BENEFIT - 1, "max": BENEFIT + 1, "points": 8}},
    mutants="arcsine",
    steps=SIMULATED_MUTANTS // 8,
)
REACTIVE_THREE_MUTANTS = 2 * 10**6
REACTIVE_THREE_SIMULATION = donation_population(
    {"b": BENEFIT}, "reactive-three", mutants="uniform", steps=REACTIVE_THREE_MUTANTS
)

WHOLE_PROCESSES = [
    PAPER,
    PAPER_IN_FOUR_LAYERS,
    *LONGER_MEMORIES,
    *MAPS,
    *TEXTBOOK,
    *CLOSED_FORMS,
    SWEPT_ERRORS,
    FIVE_LEVELS,
    CUBIC,
    PAYOFFS,
    *POPULATION_MAPS,
    SIXTEEN_POINTS,
    *BASINS,
    REPLICATOR,
    *LONGEST_SEARCHES,
]
ONCE_COMPILED = {
    **{
        f"32 points of 4096 strategies, N = {size}, beta = {selection}": crowdsourcing_population(
            4, size, selection
        )
        for size, selection in SIZES_AND_SELECTIONS
    },
    "A 256 x 256 map of 16 strategies": donation_map("memory-one", 256),
    "A 64 x 64 map of 64 strategies": donation_map(REACTIVE_64, 64),
    "A simulation of 8e7 mutants": SIMULATION,
}
