"""Stored maps, packed for the page: rounded, compressed, and thinned if need be."""

import gzip
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep.arrays import Indices, Reals
from sweep.drawing import colours
from sweep.drawing.charts import span
from sweep.drawing.page_data import StoredMap
from sweep.drawing.view import MOST_POINTS, ResultView
from sweep.page.formulas import Json

_MOST_VALUES = 6_000_000
_BITS = 16  # of a mantissa, which leaves an error below 1 in 65,000


class Maps(NamedTuple):
    indices: list[Indices]
    fields: list[Json]
    packed: bytes


def pack_maps(view: ResultView, fields: Sequence[StoredMap], most_bytes: int) -> Maps:
    count = len(view.layers) * sum(1 + bool(field.error) + bool(field.who) for field in fields)
    side = MOST_POINTS if fields else 1
    while True:
        indices = [ruler.sample(side) for ruler in view.rulers]
        if count * math.prod(map(len, indices)) <= _MOST_VALUES or side == 1:
            arrays: list[Reals] = []
            described = [_describe(view, field, indices, arrays) for field in fields]
            packed = gzip.compress(b"".join(map(_bytes, arrays)), 6, mtime=0)
            if len(packed) <= most_bytes or side == 1 or not indices:
                return Maps(indices, described, packed)
        side = max(1, max(map(len, indices), default=1) * 3 // 4)


def _describe(
    view: ResultView, field: StoredMap, indices: list[Indices], arrays: list[Reals]
) -> Json:
    """Its maps are added to `arrays`, and referred to by their place there."""

    def kept(values: Reals) -> int:
        arrays.append(values)
        return len(arrays) - 1

    values = [np.asarray(field.read(layer, indices), float) for layer in view.layers]
    owners = [np.asarray(field.who(layer, indices)) for layer in view.layers if field.who]
    codes = np.unique(owners)
    codes = codes[codes >= 0]
    layers = [
        {
            "values": kept(_rounded(values[n])),
            "errors": kept(_rounded(field.error(layer, indices))) if field.error else None,
            "who": kept(np.where(owners[n] < 0, -1.0, np.searchsorted(codes, owners[n])))
            if owners
            else None,
        }
        for n, layer in enumerate(view.layers)
    ]
    names = [field.name_of(code) for code in codes.tolist()]
    return {
        **{key: getattr(field, key) for key in ("group", "name", "sparse", "words")},
        "colour": view.colour(field.name) if field.sparse else colours.INK,
        "spellings": view.other_names(field.name) if field.sparse else [],
        "limits": field.limits or span(values),
        "classes": [{"label": name, "colour": view.colour(name)} for name in names],
        "layers": layers,
    }


def _rounded(values: Reals) -> Reals:
    mantissa, exponent = np.frexp(values)
    steps = 2.0**_BITS
    return np.asarray(np.ldexp(np.round(mantissa * steps) / steps, exponent))


def _bytes(values: Reals) -> bytes:
    """The upper half of each float64, which has its whole range and all the bits that are kept.

    Neighbours are alike, so their differences compress well, byte by byte.
    """
    words = np.ravel(values).astype("<f8").view("<u4")[1::2]
    return (
        np.diff(words, prepend=np.uint32(0)).astype("<u4").view(np.uint8).reshape(-1, 4).T.tobytes()
    )
