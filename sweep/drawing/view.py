"""What the figures see of a result: some layers, a bounded grid, and names and colours."""

import re
import zlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, zip_longest

from sweep.drawing import colours
from sweep.drawing.geometry import ParameterPlane
from sweep.drawing.scales import AxisScale, parameter_symbol
from sweep.drawing.style import unbreakable
from sweep.errors import InputError
from sweep.inputs import warnings
from sweep.inputs.numbers import format_number
from sweep.model.strategies.standard import STANDARD_STRATEGIES
from sweep.reporting.contents import ALL_STRATEGIES, Contents, Picked
from sweep.reporting.notation import IN_SYMBOLS, error_rate_title

MAX_AXIS_POINTS = 1024
"""Larger maps are sampled, so that memory does not grow with the grid."""

# A strategy whose actions take more characters is shown by its index. A few leave room for more.
_MAX_SPELLING = 17
_MAX_SPELLING_AMONG_FEW = 24
_FEW_STRATEGIES = 8
_MAX_IMPOSSIBLE_LISTED = 4
_HASHED_COLOURS = 48  # those that the strategies without a rank share


class ResultView:
    """The layers and strategies of a result that are to be drawn, and how to name and colour them.

    Each of `colour_orders` ranks some strategies by how prominent they are, and each of
    `strategies_texts` says in words which strategies some of the figures are about.
    """

    def __init__(
        self,
        contents: Contents,
        epsilon: object = None,
        picked: Picked = ALL_STRATEGIES,
        colour_orders: Sequence[Callable[["ResultView"], list[str]]] = (),
        strategies_texts: Sequence[str] = (),
    ) -> None:
        self.contents = contents
        self.job = contents.job
        self.layers = contents.layers(epsilon)
        self.picked = picked
        self.dimensions = len(self.job.axes)
        self.scales = [AxisScale(axis) for axis in self.job.axes]
        self.plane = ParameterPlane(self.scales)
        self.indices = [scale.sample_indices(MAX_AXIS_POINTS) for scale in self.scales]
        """Along each axis, the grid points at which stored maps are read."""
        self.edges = [
            scale.edges(indices) for scale, indices in zip(self.scales, self.indices, strict=True)
        ]
        """Along each axis, the positions where the cells around those points meet."""
        self._colour_orders = colour_orders
        self._strategies_texts = strategies_texts
        self._strategy_indices: dict[str, int | None] = {}

    @cached_property
    def colour_ranks(self) -> dict[str, int]:
        """The rank of each prominent strategy. The colour orders take turns to name one."""
        orders = [colour_order(self) for colour_order in self._colour_orders]
        in_turns = filter(None, chain.from_iterable(zip_longest(*orders)))
        return {name: rank for rank, name in enumerate(dict.fromkeys(in_turns))}

    def colour(self, name: str) -> str:
        """Return a strategy's colour, which is the same in every layer and figure of a result."""
        hashed_rank = len(self.colour_ranks) + zlib.crc32(name.encode()) % _HASHED_COLOURS
        return colours.nth_colour(self.colour_ranks.get(name, hashed_rank))

    def short_name(self, name: str) -> str:
        """Return what figures call a strategy or a mixture, which is also a way to type it.

        A strategy without a name is shown as its actions, with no spaces if each is one letter. If
        they are many, it is shown as the index that `sweep show` prints. A single action is a name.
        """
        if name in self.job.names or name in self.job.game.actions:
            return name
        index = self._strategy_index(name)
        if index is None:
            members = name.split(" + ")
            return " + ".join(map(self.short_name, members)) if len(members) > 1 else name
        are_few = len(self.colour_ranks) <= _FEW_STRATEGIES
        if len(name) > (_MAX_SPELLING_AMONG_FEW if are_few else _MAX_SPELLING):
            return f"#{index}"
        without_spaces = name.replace(" ", "")
        are_letters = all(len(action) == 1 for action in name.split(" "))
        if are_letters and self._strategy_index(without_spaces) == index:
            return without_spaces
        return name

    def list_names(self, names: Sequence[str]) -> str:
        """Return the short names with commas. Lines may break between the names only."""
        return ", ".join(unbreakable(self.short_name(name)) for name in names)

    def aliases(self, name: str) -> list[str]:
        """Return what else a user may type for a strategy. A mixture has nothing."""
        index = self._strategy_index(name)
        if index is None:
            return []
        with warnings.silenced():
            standard = [each for each in STANDARD_STRATEGIES if self._strategy_index(each) == index]
        return [self.job.strategies.spell(index), f"#{index}", *standard]

    @property
    def dash_note(self) -> str:
        """What a dash among a strategy's actions means. It is empty if no strategy has one."""
        written = self.job.strategies.memory.written_entries
        impossible = [label for label, entry in written.items() if entry is None]
        if not impossible:
            return ""
        note = "A dash in a strategy marks a case that cannot occur"
        if len(impossible) > _MAX_IMPOSSIBLE_LISTED:
            return f"{note}."
        return f"{note}: {', '.join(impossible)}."

    def has_dash(self, text: str) -> bool:
        """Return whether a text has a dash next to an action."""
        action = "|".join(map(re.escape, self.job.game.actions))
        return bool(re.search(rf"(?:{action})\s?-|-\s?(?:{action})", text))

    def axis_label(self, scale: AxisScale, symbol: str) -> str:
        """Return what an axis means, followed by its symbol unless that would say it twice."""
        meaning = self.job.labels[scale.axis.name]
        if meaning == scale.axis.name:
            return symbol
        return meaning if meaning.endswith(f" {symbol}") else f"{meaning}, {symbol}"

    def point_labels(self, values: Sequence[Fraction]) -> list[str]:
        """Return "name = value" for each swept parameter."""
        return [
            unbreakable(f"{parameter_symbol(name)} = {format_number(value)}")
            for name, value in zip(self.job.swept, values, strict=True)
        ]

    def layer_title(self, layer: int) -> str:
        return error_rate_title(self.job.epsilons[layer], IN_SYMBOLS)

    @property
    def subtitle(self) -> str:
        """The game, its strategies, the fixed parameters and a lone error rate, in one line."""
        strategies = "; ".join(dict.fromkeys(self._strategies_texts)) or self.job.strategies_text
        rate = self.layer_title(self.layers[0]) if len(self.layers) == 1 else ""
        return self.subtitle_with(strategies, rate)

    def subtitle_with(self, strategies: str, rate: str) -> str:
        """Return the subtitle with these words for the strategies and the error rate."""
        job = self.job
        fixed = [f"{parameter_symbol(name)} = {value}" for name, value in job.constants.items()]
        settings = map(unbreakable, filter(None, [*fixed, rate]))
        return ", ".join([job.game.name, strategies, *settings])

    @property
    def characters(self) -> str:
        """Every character that the user's names and labels may hold."""
        return "".join(set(self.job.text + self.job.game.text))

    def _strategy_index(self, name: str) -> int | None:
        """Return None for what is not a strategy of the job, such as a mixture."""
        if name not in self._strategy_indices:
            try:
                self._strategy_indices[name] = self.job.find_strategy(name)
            except InputError:
                self._strategy_indices[name] = None
        return self._strategy_indices[name]
