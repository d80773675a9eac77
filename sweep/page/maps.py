"""Stored maps, packed for the page: rounded, compressed, and thinned if need be."""

import gzip
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep.arrays import Float, Indices, Reals
from sweep.drawing import colours
from sweep.drawing.page_data import StoredMap
from sweep.drawing.value_ranges import finite_range
from sweep.drawing.view import MAX_AXIS_POINTS, ResultView
from sweep.reporting.contents import JsonObject

_MAX_VALUES = 6_000_000  # that are worth trying to compress
_MANTISSA_BITS = 16  # which leave a relative error of at most 2^-16


class PackedMaps(NamedTuple):
    """The stored maps of a page."""

    indices: list[Indices]
    """Along each axis, the grid points that the page holds."""
    descriptions: list[JsonObject]
    """One for each map, which refers to its arrays by their order in `data`."""
    data: bytes


def pack_maps(view: ResultView, maps: Sequence[StoredMap], max_bytes: int) -> PackedMaps:
    """Pack the maps, on a grid that shrinks by a quarter of each side until they fit."""
    readers = [read for each in maps for read in (each.read, each.read_error, each.read_strategy)]
    array_count = len(view.layers) * sum(read is not None for read in readers)
    side = MAX_AXIS_POINTS if maps else 1
    while True:
        indices = [scale.sample_indices(side) for scale in view.scales]
        if array_count * math.prod(map(len, indices)) <= _MAX_VALUES or side == 1:
            arrays: list[Reals] = []
            descriptions = [_describe_map(view, each, indices, arrays) for each in maps]
            data = gzip.compress(b"".join(map(_encode, arrays)), compresslevel=6, mtime=0)
            if len(data) <= max_bytes or side == 1 or not indices:
                return PackedMaps(indices, descriptions, data)
        side = max(1, max(map(len, indices), default=1) * 3 // 4)


def _describe_map(
    view: ResultView, stored_map: StoredMap, indices: list[Indices], arrays: list[Reals]
) -> JsonObject:
    """Describe a map, and append its arrays to `arrays`."""

    def append(array: Reals) -> int:
        arrays.append(array)
        return len(arrays) - 1

    values = [np.asarray(stored_map.read(layer, indices), float) for layer in view.layers]
    strategies = []
    if stored_map.read_strategy:
        strategies = [np.asarray(stored_map.read_strategy(layer, indices)) for layer in view.layers]
    # The page knows a strategy by its rank among those that occur.
    occurring = np.unique(strategies)
    occurring = occurring[occurring >= 0]
    layers = []
    for n, layer in enumerate(view.layers):
        numbers = {
            "values": append(_round_mantissas(values[n])),
            "errors": None,
            "strategies": None,
        }
        if stored_map.read_error:
            numbers["errors"] = append(_round_mantissas(stored_map.read_error(layer, indices)))
        if strategies:
            ranks = np.searchsorted(occurring, strategies[n])
            numbers["strategies"] = append(np.where(strategies[n] < 0, -1.0, ranks))
        layers.append(numbers)
    categories = []
    if leaders := stored_map.leaders:
        for number in occurring.tolist():
            label, is_tie = leaders.label(number), leaders.is_tie(number)
            categories.append({"label": label, "colour": view.colour(label), "isTie": is_tie})
    return {
        "group": stored_map.group,
        "name": stored_map.name,
        "isShare": stored_map.is_share,
        "warnings": stored_map.warnings,
        "colour": view.colour(stored_map.name) if stored_map.is_share else colours.INK,
        "aliases": view.aliases(stored_map.name) if stored_map.is_share else [],
        "limits": stored_map.limits or finite_range(values),
        "categories": categories,
        "layers": layers,
    }


def _round_mantissas(values: Reals) -> Float[Reals, "*grid"]:
    mantissas, exponents = np.frexp(values)
    steps = 2.0**_MANTISSA_BITS
    return np.asarray(np.ldexp(np.round(mantissas * steps) / steps, exponents))


def _encode(values: Float[Reals, "*grid"]) -> bytes:
    """Turn an array into bytes that compress well. `decodeArray` in assets/data.js undoes this.

    Only the upper half of each float64 is kept, which has its whole range and 20 bits of mantissa.
    Neighbours are alike, so each is replaced by its difference from the one before, modulo 2^32.
    The first bytes of all differences come first, then the second bytes, and so on.
    """
    upper_halves = np.ravel(values).astype("<f8").view("<u4")[1::2]
    differences = np.diff(upper_halves, prepend=np.uint32(0)).astype("<u4")
    return differences.view(np.uint8).reshape(-1, 4).T.tobytes()
