"""Putting the page together: its description, its maps, its styles and its scripts."""

import base64
import gzip
import html
import json
import re
import string
import tomllib
from collections.abc import Sequence
from fractions import Fraction
from importlib.resources import files

import tomli_w
from matplotlib.colors import to_hex

from sweep._version import __version__
from sweep.algebra.text import write_decimal
from sweep.arrays import Indices, Int
from sweep.drawing import colours
from sweep.drawing.page_data import RegionSet, StoredMap
from sweep.drawing.scales import AxisScale
from sweep.drawing.value_ranges import COLOUR_STEPS, colour_scale
from sweep.drawing.view import ResultView
from sweep.inputs.numbers import format_number
from sweep.page.formulas import FormulaEncoder
from sweep.page.maps import pack_maps
from sweep.reporting.contents import JsonObject

_MAX_BYTES = 5_600_000  # before base 64, so that the file stays under 8 MB
_MIN_BYTES_FOR_MAPS = 1_000_000
_SPARE_COLOURS = slice(24, 48)  # of the palette, for phases that only a zoom reveals
_GRID_DIGITS_DROPPED = 7  # The readout writes a grid point with fewer digits than a position.
# Each comes after those that it needs.
_D3_MODULES = (
    "color",
    "dispatch",
    "ease",
    "interpolate",
    "selection",
    "timer",
    "transition",
    "drag",
    "zoom",
)
_IMPORT = re.compile(r'^import [^;]+ from "\./(\w+\.js)";\n', re.MULTILINE)


def render_page(
    view: ResultView, page_data: Sequence[Sequence[RegionSet | StoredMap]], name: str
) -> str:
    """Return the HTML of a page, given a list of page data for each analysis."""
    description, packed_maps = _describe(view, page_data, name)
    d3 = "\n".join(_read_file(f"vendor/d3-{module}.min.js") for module in _D3_MODULES)
    scripts = _bundle("main.js", set())
    # Some placeholders are inside comments, so that the template itself is valid HTML.
    template = re.sub(r"<!--(\$\{\w+\})-->", r"\1", _read_file("assets/page.html"))
    return string.Template(template).substitute(
        title=html.escape(name),
        version=__version__,
        licences=html.escape(_read_file("vendor/LICENSE")),
        style=f"<style>\n{_read_file('assets/page.css')}</style>",
        description=base64.b64encode(_compress(description)).decode(),
        maps=base64.b64encode(packed_maps).decode(),
        scripts=f'<script>\n{d3}</script>\n<script type="module">\n{scripts}</script>',
    )


def _describe(
    view: ResultView, page_data: Sequence[Sequence[RegionSet | StoredMap]], name: str
) -> tuple[JsonObject, bytes]:
    """Return what the scripts know as `data`, and the packed arrays of the stored maps."""
    encoder = FormulaEncoder(view)
    region_sets = []
    stored_maps = []
    analysis_of_map = []
    for analysis, items in enumerate(page_data):
        for item in items:
            if isinstance(item, RegionSet):
                region_sets.append(encoder.encode_region_set(item))
            else:
                stored_maps.append(item)
                analysis_of_map.append(analysis)
    formulas = {"regionSets": region_sets, **encoder.shared_tables()}
    bytes_left = _MAX_BYTES - len(_compress(formulas))
    maps = pack_maps(view, stored_maps, max(bytes_left, _MIN_BYTES_FOR_MAPS))
    axes = list(zip(view.scales, maps.indices, strict=True))
    description = formulas | {
        "name": name,
        "subtitle": view.subtitle,
        "dashNote": view.dash_note,
        "layers": [view.layer_title(layer) for layer in view.layers],
        "axes": [
            _describe_axis(view, scale, indices, encoder.depends_on(axis))
            for axis, (scale, indices) in enumerate(axes)
        ],
        "storedMaps": [
            described | {"analysis": analysis}
            for described, analysis in zip(maps.descriptions, analysis_of_map, strict=True)
        ],
        "thinned": any(len(indices) < scale.axis.points for scale, indices in axes),
        "colourMap": [to_hex(rgba) for rgba in colour_scale((0, 1)).cmap(range(COLOUR_STEPS))],
        "spareColours": colours.palette()[_SPARE_COLOURS],
        "configAroundAxes": _config_around_axes(view),
    }
    return description, maps.data


def _describe_axis(
    view: ResultView, scale: AxisScale, indices: Int[Indices, " point"], has_borders: bool
) -> JsonObject:
    """Describe an axis. It is `discrete` if there is nothing to see between its listed values."""
    axis = scale.axis
    digits = scale.digits - _GRID_DIGITS_DROPPED
    return {
        "name": axis.name,
        "label": view.axis_label(scale, axis.name),
        "low": _write_exactly(scale.low),
        "high": _write_exactly(scale.high),
        "points": axis.points,
        "logRatio": scale.log_ratio,
        "knots": scale.knots.tolist(),
        "listed": list(map(_write_exactly, axis.listed)),
        "discrete": bool(axis.listed) and (axis.points == 1 or not has_borders),
        "centres": scale.centres(indices).tolist(),
        "edges": scale.edges(indices).tolist(),
        "values": [write_decimal(axis.value(index), digits) for index in indices.tolist()],
    }


def _write_exactly(value: Fraction) -> str:
    """Write a decimal if one is exact, and otherwise a fraction."""
    as_decimal = write_decimal(value, 64)
    return as_decimal if Fraction(as_decimal) == value else format_number(value)


def _config_around_axes(view: ResultView) -> tuple[str, str]:
    """Return the job as a config that needs no other file: the text before its axes, and after."""
    swept = set(view.job.swept)
    config = tomllib.loads(view.job.text)
    config["game"] = tomllib.loads(view.job.game.text)
    fixed = {name: value for name, value in config.pop("grid", {}).items() if name not in swept}

    def is_point(value: object) -> bool:
        return isinstance(value, dict) and set(value) <= swept

    top_level = {}
    tables = {}
    for name, value in config.items():
        if not isinstance(value, dict):
            top_level[name] = value
        elif name in ("game", "names", "regions"):
            tables[name] = value
        else:
            # A setting that names a point is left out, since that may lie outside the new axes.
            tables[name] = {key: setting for key, setting in value.items() if not is_point(setting)}
    before = f"{tomli_w.dumps(top_level)}\n[grid]\n"
    after = f"{tomli_w.dumps(fixed)}\n{tomli_w.dumps(tables)}"
    return before, after


def _compress(description: JsonObject) -> bytes:
    text = json.dumps(description, separators=(",", ":"), allow_nan=False)
    return gzip.compress(text.encode(), compresslevel=6, mtime=0)


def _read_file(path: str) -> str:
    return files("sweep.page").joinpath(path).read_text("utf-8")


def _bundle(module: str, included: set[str]) -> str:
    """Return a script's source after that of the scripts it imports, unless they are `included`.

    All then share one scope, so their top-level names must differ.
    """
    if module in included:
        return ""
    included.add(module)
    source = _read_file(f"assets/{module}")
    imported = "".join(_bundle(other, included) for other in _IMPORT.findall(source))
    return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)
