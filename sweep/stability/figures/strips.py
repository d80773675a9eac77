"""With one swept parameter: a strip for each ESS, drawn from its exact intervals."""

from matplotlib.figure import Figure

from sweep.algebra.intervals import intervals
from sweep.algebra.reals import approximate
from sweep.drawing import style
from sweep.stability.figures.view import View

_MOST_STRIPS = 48


def strip_plot(view: View) -> Figure:
    contents, stable = view.contents, view.stable_rows(view.layers)
    rows = view.rows if view.picked else view.largest(stable, _MOST_STRIPS)
    count, across = len(view.layers), style.balanced(len(view.layers))
    figure, panels = style.panels(count, (4.2, 1 + 0.2 * max(len(rows), 3)), across, 3)
    for n, (layer, axes) in enumerate(zip(view.layers, panels, strict=True)):
        for height, row in enumerate(rows):
            bars = (("condition", view.colour(row), 0.7), ("efficient_condition", "black", 0.2))
            for dataset, fill, thickness in bars:
                found = intervals(contents.formula(dataset, layer, row), view.job.box)
                ends = [(approximate(each.low), approximate(each.high)) for each in found]
                axes.broken_barh(
                    [(float(low - view.origins[0]), float(high - low)) for low, high in ends],
                    (height - thickness / 2, thickness),
                    facecolor=fill,
                    edgecolor=style.INK,
                    linewidth=0.4,
                )
        view.frame(axes, view.layer_title(layer) if count > 1 else "")
        names = [style.wrapped(contents["strategy_name"][row], 40, lines=1) for row in rows]
        axes.set_yticks(range(len(rows)), names if n % across == 0 else [""] * len(rows))
        axes.set(ylim=(max(len(rows), 1) - 0.4, -0.6), ylabel="strategy" if n % across == 0 else "")
    style.swatches(figure, [(style.OTHER, "ESS (a colour each)"), ("black", "efficient too")], "")
    part = f" ({len(rows)} of {len(stable)} shown)" if len(rows) < len(stable) else ""
    view.title(figure, "Evolutionarily stable strategies" + part)
    return figure
