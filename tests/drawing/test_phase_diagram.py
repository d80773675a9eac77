from itertools import combinations

from sweep.algebra.formula import SemialgebraicSet, read_formula
from sweep.commands.plot import view_of
from sweep.drawing.page_data import RegionSet
from sweep.drawing.phase_diagram import PhaseDiagram
from sweep.drawing.standalone import StandaloneCanvas


def test_hundreds_of_phases_differ_from_their_neighbours_and_are_all_listed(paper):
    view = view_of(paper.path)
    texts = [f"15*{name} - {n} > 0" for name in "dq" for n in range(1, 15)]
    regions = [SemialgebraicSet((read_formula(text, "dq"),)) for text in texts]
    diagram = PhaseDiagram(view, RegionSet("Lines", texts, {0: regions}, "none"))
    assert len(set(diagram.letters.values()) - {"d", "q"}) == 15 * 15 - 1
    for one, other in combinations(diagram.colours, 2):
        if len(set(one) ^ set(other)) == 1:
            assert diagram.colours[one] != diagram.colours[other]

    canvas = StandaloneCanvas(view, None, True, "key.csv")
    diagram.draw(canvas)
    assert "All 224 phases are listed in key.csv." in canvas.notes
    assert len({row[-1] for row in canvas.table[1:]}) == 224
