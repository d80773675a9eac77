"""Checking a result file against a fresh computation at sampled grid points."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from sweep.audit.tournament import Tournament
from sweep.batch.devices import find_devices
from sweep.ess.contest import Contest
from sweep.game.strategies import Indices
from sweep.grid import point_at
from sweep.inputs.numbers import integer, plain, spell
from sweep.progress import Progress
from sweep.store.contents import Contents
from sweep.store.source import PathLike, as_path

MAX_ALL_PAIRS = 2**13
SAMPLED_RESIDENTS = 512
SAMPLED_MUTANTS = 200

Index = tuple[int, ...]


def verify(
    result: PathLike,
    *,
    epsilon: object = None,
    samples: int = 16,
    seed: int = 0,
    device: str = "auto",
    quiet: bool = False,
) -> dict[str, Any]:
    """Recompute one grid point of every phase, and `samples` more, in each layer of a result.

    The returned "ok" is false if a label differs or a dataset fails its digest.
    """
    contents = Contents(as_path(result, "result"), tolerant=True)
    samples = integer(samples, 0, 1000, "--samples")
    random = np.random.default_rng(integer(seed, 0, 2**32 - 1, "--seed"))
    layers = contents.layers(epsilon)
    contents.file.check_arrays()
    with jax.default_device(find_devices(device)[0]):
        reports = [_layer(contents, n, samples, random, Progress(quiet)) for n in layers]
    return {
        "result": str(contents.file.path),
        "ok": not contents.file.altered and not any(report["mismatches"] for report in reports),
        "altered": sorted(contents.file.altered),
        "layers": reports,
    }


def _layer(
    contents: Contents, layer: int, samples: int, random: np.random.Generator, progress: Progress
) -> dict[str, Any]:
    job = contents.job
    epsilon, size = job.epsilons[layer], job.strategies.size
    sample = _sample(contents, layer, samples, random)
    points = [point_at(job.axes, index) for index in sample]
    stored = [_stored(contents, phase) for phase in sample.values()]
    contest = Contest(job.strategies, epsilon, job.table, job.box)
    tournament = Tournament(contest, points)

    if size <= MAX_ALL_PAIRS:
        residents = np.arange(size)
        verdicts = tournament.against_all(residents)
    else:
        drawn = random.choice(size, SAMPLED_RESIDENTS, replace=False)
        residents = np.union1d(np.array(contents.catalogue, np.int64), drawn)
        verdicts = _against_samples(tournament, residents, stored, random)
    step = f"Residents at epsilon = {spell(epsilon)}"
    stands = np.array(list(progress.track(verdicts, len(residents), step)))

    mismatches = []
    for n, (point, label) in enumerate(zip(points, stored, strict=True)):
        stable = residents[stands[:, n]].tolist()
        found = {"ess": stable, "efficient": contest.efficient_at(stable, tournament.points[n])}
        if found != label:
            mismatches.append(
                {"at": dict(zip(job.swept, map(plain, point), strict=True))}
                | {
                    side: flags and {key: list(map(job.name_of, flags[key])) for key in flags}
                    for side, flags in (("stored", label), ("computed", found))
                }
            )
    return {
        "epsilon": float(epsilon),
        "points": len(sample),
        "phases": len(set(sample.values())),
        "strategies": size,
        "residents": len(residents),
        "sampled_mutants": None if size <= MAX_ALL_PAIRS else SAMPLED_MUTANTS,
        "mismatches": mismatches,
    }


def _against_samples(
    tournament: Tournament,
    residents: Indices,
    stored: list[dict[str, list[int]]],
    random: np.random.Generator,
) -> Iterator[NDArray[np.bool_]]:
    strategies = tournament.contest.strategies
    for resident in residents.tolist():
        drawn = random.choice(strategies.size, SAMPLED_MUTANTS, replace=False)
        stands = tournament.against(resident, np.union1d(strategies.neighbours(resident), drawn))
        claimed = np.array([resident in label.get("ess", ()) for label in stored])
        # A sample can miss the invader, so it cannot contradict a label on its own.
        if (stands & ~claimed).any():
            (stands,) = tournament.against_all(np.array([resident]))
        yield stands


def _sample(
    contents: Contents, layer: int, samples: int, random: np.random.Generator
) -> dict[Index, int]:
    """Grid indices with their stored phases: a random point of each phase, and random others."""
    array = contents.array("phase")
    chosen: dict[int, Index] = {}
    seen: dict[int, int] = {}
    per_layer = len(array.tiling) // array.shape[0]
    for window, values in array.chunks(range(layer * per_layer, (layer + 1) * per_layer)):
        uniform = values.min() == values.max()
        for phase in np.unique(values.flat[:1] if uniform else values).tolist():
            places = np.flatnonzero(values == phase)
            seen[phase] = seen.get(phase, 0) + len(places)
            if random.integers(seen[phase]) < len(places):
                within = np.unravel_index(random.choice(places), values.shape)
                chosen[phase] = tuple(
                    part.start + int(n) for part, n in zip(window, within, strict=True)
                )[1:]
    sample = {index: phase for phase, index in sorted(chosen.items())}
    for index in random.integers(array.shape[1:], size=(samples, array.ndim - 1)).tolist():
        sample[tuple(index)] = int(array[layer, *index])
    return sample


def _stored(contents: Contents, phase: int) -> dict[str, list[int]]:
    """The strategies that a label claims; nothing if it is no valid label."""
    if not 0 <= phase < len(contents["phase_ess"]):
        return {}
    catalogue = np.array(contents.catalogue, np.int64)
    return {
        key: catalogue[contents[f"phase_{key}"][phase] != 0].tolist()
        for key in ("ess", "efficient")
    }
