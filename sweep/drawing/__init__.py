"""What every figure is drawn with. It knows no analysis.

A figure is a function of a `ResultView`, which is the part of a result to show, and a `Canvas`,
which hands out Matplotlib axes and arranges them. One such axes is called a panel. `scales` defines
the coordinates, `geometry` turns formulas into polygons, and `artists` draws into one panel.
`charts` and `phase_diagram` draw whole figures.
"""
