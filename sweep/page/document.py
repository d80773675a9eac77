"""Putting the page together: its description, its maps, its styles and its scripts."""

import base64
import gzip
import html
import json
import re
import string
import tomllib
from collections.abc import Mapping, Sequence
from fractions import Fraction
from importlib.resources import files

import tomli_w
from matplotlib.colors import to_hex

from sweep._version import __version__
from sweep.algebra.text import write_decimal
from sweep.arrays import Indices
from sweep.drawing import charts, colours
from sweep.drawing.page_data import RegionSet, StoredMap
from sweep.drawing.rulers import Ruler
from sweep.drawing.view import ResultView
from sweep.inputs.numbers import format_number
from sweep.page.formulas import Formulas, Json
from sweep.page.maps import pack_maps

_MOST_BYTES = 5_600_000  # before base 64, so that the file stays under 8 MB
_LEAST_FOR_MAPS = 1_000_000
# Each after those that it needs.
_LIBRARIES = (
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


def page(
    view: ResultView, by_analysis: Sequence[Sequence[RegionSet | StoredMap]], name: str
) -> str:
    exhibits = [each for part in by_analysis for each in part]
    formulas = Formulas(view)
    families = [formulas.family(each) for each in exhibits if isinstance(each, RegionSet)]
    description = {"families": families, **formulas.shared()}
    fields = [each for each in exhibits if isinstance(each, StoredMap)]
    owners = [
        n for n, part in enumerate(by_analysis) for each in part if isinstance(each, StoredMap)
    ]
    maps = pack_maps(view, fields, max(_MOST_BYTES - len(_packed(description)), _LEAST_FOR_MAPS))
    description |= {
        "name": name,
        "facts": view.facts,
        "key": view.dash_key,
        "layers": [view.layer_title(layer) for layer in view.layers],
        "axes": [
            _axis(view, ruler, indices, formulas.depend_on(n))
            for n, (ruler, indices) in enumerate(zip(view.rulers, maps.indices, strict=True))
        ],
        "fields": [each | {"analysis": n} for each, n in zip(maps.fields, owners, strict=True)],
        "thinned": any(
            len(n) < axis.points for n, axis in zip(maps.indices, view.job.axes, strict=True)
        ),
        "scale": [to_hex(each) for each in charts.scale((0, 1)).cmap(range(256))],
        "spare": colours.palette()[24:48],
        "config": _config_around_axes(view),
    }
    libraries = "\n".join(_text(f"vendor/d3-{library}.min.js") for library in _LIBRARIES)
    own = _bundle("main.js", set())
    template = string.Template(re.sub(r"<!--(\$\{\w+\})-->", r"\1", _text("assets/page.html")))
    return template.substitute(
        title=html.escape(name),
        version=__version__,
        licences=html.escape(_text("vendor/LICENSE")),
        style=f"<style>\n{_text('assets/page.css')}</style>",
        description=base64.b64encode(_packed(description)).decode(),
        maps=base64.b64encode(maps.packed).decode(),
        scripts=f'<script>\n{libraries}</script>\n<script type="module">\n{own}</script>',
    )


def _text(path: str) -> str:
    return files("sweep.page").joinpath(path).read_text("utf-8")


def _bundle(module: str, included: set[str]) -> str:
    """A module after those that it imports. They share one scope, so their names must differ."""
    if module in included:
        return ""
    included.add(module)
    source = _text(f"assets/{module}")
    earlier = "".join(_bundle(other, included) for other in _IMPORT.findall(source))
    return earlier + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)


def _packed(description: Mapping[str, object]) -> bytes:
    return gzip.compress(
        json.dumps(description, separators=(",", ":"), allow_nan=False).encode(), 6, mtime=0
    )


def _axis(view: ResultView, ruler: Ruler, indices: Indices, has_borders: bool) -> Json:
    axis = ruler.axis
    return {
        "name": axis.name,
        "label": view.label(ruler, axis.name),
        "low": _typed(ruler.low),
        "high": _typed(ruler.high),
        "points": axis.points,
        "growth": ruler.growth,
        "knots": ruler.knots.tolist(),
        "listed": list(map(_typed, axis.listed)),
        "discrete": bool(axis.listed) and (axis.points == 1 or not has_borders),
        "centres": ruler.centres(indices).tolist(),
        "edges": ruler.edges(indices).tolist(),
        "values": [write_decimal(axis.value(n), ruler.digits - 7) for n in indices.tolist()],
    }


def _typed(value: Fraction) -> str:
    """Exact, and a decimal if possible."""
    written = write_decimal(value, 64)
    return written if Fraction(written) == value else format_number(value)


def _config_around_axes(view: ResultView) -> tuple[str, str]:
    """The job as a config that needs no other file, cut where its axes belong."""
    config, swept = tomllib.loads(view.job.text), set(view.job.swept)
    config["game"] = tomllib.loads(view.job.game.text)
    fixed = {name: value for name, value in config.pop("grid", {}).items() if name not in swept}
    for name, table in config.items():
        if isinstance(table, dict) and name not in ("game", "names", "regions"):
            # A setting that is a point of the grid may lie outside the window.
            config[name] = {
                key: value
                for key, value in table.items()
                if not (isinstance(value, dict) and set(value) <= swept)
            }
    tables = {name: config.pop(name) for name in list(config) if isinstance(config[name], dict)}
    return f"{tomli_w.dumps(config)}\n[grid]\n", f"{tomli_w.dumps(fixed)}\n{tomli_w.dumps(tables)}"
