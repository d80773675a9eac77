"""What the figures see of a result: some layers, a bounded grid, and a colour for each strategy."""

import re
import zlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, zip_longest

from sweep.drawing import colours
from sweep.drawing.geometry import Plane
from sweep.drawing.rulers import Ruler, symbol
from sweep.errors import InputError
from sweep.inputs.numbers import format_number
from sweep.model.strategies import spelling
from sweep.reporting.contents import ALL_STRATEGIES, Contents, Picked
from sweep.reporting.notation import IN_SYMBOLS, error_rate_title

MOST_POINTS = 1024
"""Along an axis. Larger maps are sampled, so that memory does not grow with the grid."""

_LONGEST_SPELLING = 17
_LONGEST_AMONG_FEW = 24
_FEW = 8
_MOST_ABSENT = 4


class ResultView:
    def __init__(
        self,
        contents: Contents,
        epsilon: object = None,
        picked: Picked = ALL_STRATEGIES,
        colour_orders: Sequence[Callable[["ResultView"], list[str]]] = (),
        strategies_texts: Sequence[str] = (),
    ) -> None:
        """Each of `colour_orders` ranks some strategies by how prominent they are.

        `strategies_texts` say in words which strategies the figures are about.
        """
        self.contents = contents
        self.job = job = contents.job
        self.layers = contents.layers(epsilon)
        self.chosen, self.must_be_stable = picked
        self._colour_orders = colour_orders
        self._strategies_texts = strategies_texts
        self.dimensions = len(job.axes)
        self.rulers = [Ruler(axis) for axis in job.axes]
        self.plane = Plane(self.rulers)
        self.indices = [ruler.sample(MOST_POINTS) for ruler in self.rulers]
        self.edges = [ruler.edges(n) for ruler, n in zip(self.rulers, self.indices, strict=True)]
        self._found: dict[str, int | None] = {}

    @cached_property
    def cast(self) -> dict[str, int]:
        """The rank of each prominent strategy. The orders take turns to name one."""
        turns = chain.from_iterable(zip_longest(*(order(self) for order in self._colour_orders)))
        return {name: n for n, name in enumerate(dict.fromkeys(filter(None, turns)))}

    def colour(self, name: str) -> str:
        """The same in every layer and figure of a result."""
        return colours.colour(self.cast.get(name, len(self.cast) + zlib.crc32(name.encode()) % 48))

    def short(self, name: str) -> str:
        """What figures call a strategy or a mixture, which is also a way to type it.

        Without a name, a strategy is its actions, closed up if each is a letter; or if they are
        many, the index that `sweep show` prints.
        """
        if name in self.job.names:
            return name
        if (index := self._index(name)) is None:
            members = name.split(" + ")
            return " + ".join(map(self.short, members)) if len(members) > 1 else name
        if len(name) > (_LONGEST_AMONG_FEW if len(self.cast) <= _FEW else _LONGEST_SPELLING):
            return f"#{index}"
        closed, are_letters = name.replace(" ", ""), all(len(x) == 1 for x in name.split(" "))
        return closed if are_letters and self._index(closed) == index else name

    @property
    def dash_key(self) -> str:
        """What a dash among a strategy's actions means, if the job's strategies have any."""
        slots = self.job.strategies.state_space.written_entries
        absent = [label for label, digit in slots.items() if digit is None]
        which = f": {', '.join(absent)}" * (len(absent) <= _MOST_ABSENT)
        return f"A dash in a strategy marks a case that cannot occur{which}." * bool(absent)

    def has_dash(self, text: str) -> bool:
        """Whether a dash stands beside an action."""
        action = "|".join(map(re.escape, self.job.game.actions))
        return bool(re.search(rf"(?:{action})\s?-|-\s?(?:{action})", text))

    def other_names(self, name: str) -> list[str]:
        """What else a user may type for a strategy."""
        if (index := self._index(name)) is None:
            return []
        standard = (each for each in spelling.STANDARD_STRATEGIES if self._index(each) == index)
        return [self.job.strategies.spell(index), f"#{index}", *standard]

    def _index(self, name: str) -> int | None:
        """None for what is no strategy of the job, such as a mixture."""
        if name not in self._found:
            try:
                self._found[name] = self.job.find_strategy(name)
            except InputError:
                self._found[name] = None
        return self._found[name]

    def listing(self, names: Sequence[str]) -> str:
        """Lines may break between the names only."""
        return ", ".join(self.short(name).replace(" ", "\xa0") for name in names)

    def label(self, ruler: Ruler, shown: str) -> str:
        """What an axis means, followed by how it is `shown` unless that says it twice."""
        meaning = self.job.labels[ruler.axis.name]
        if meaning == ruler.axis.name:
            return shown
        return meaning if meaning.endswith(f" {shown}") else f"{meaning}, {shown}"

    @property
    def symbols(self) -> list[str]:
        return [*self.job.swept, *self.job.constants]

    def point(self, values: Sequence[Fraction]) -> list[str]:
        """Each swept parameter with its value, unbroken."""
        pairs = zip(self.job.swept, values, strict=True)
        return [f"{symbol(name)}\xa0=\xa0{format_number(value)}" for name, value in pairs]

    def layer_title(self, layer: int) -> str:
        return error_rate_title(self.job.epsilons[layer], IN_SYMBOLS)

    @property
    def facts(self) -> str:
        """What the job was, in a line."""
        job = self.job
        facts = [f"{symbol(name)} = {value}" for name, value in job.constants.items()]
        facts += [self.layer_title(self.layers[0])] * (len(self.layers) == 1)
        unbroken = (fact.replace(" ", "\xa0") for fact in facts if fact)
        among = dict.fromkeys(self._strategies_texts)
        return ", ".join([job.game.name, "; ".join(among) or job.strategies_text, *unbroken])

    @property
    def characters(self) -> str:
        """All that users' names and labels are made of."""
        return "".join(set(self.job.text + self.job.game.text))
