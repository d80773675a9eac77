"""The notions of stability that a job can choose, and the words that messages use for each."""

from typing import NamedTuple

from sweep.inputs.words import format_count

MAX_MIXED = 10
"""The most strategies under stability = "mixed", which tries every subset of them."""


class Notion(NamedTuple):
    """A notion of stability. Its definition is in `search.conditions` or `search.mixed`."""

    key: str
    """The value of the config key `stability`."""
    noun: str
    """What a stable resident is called."""
    plural: str
    sought: str
    """The noun with the limits of the search, for saying that there is none."""
    heading: str
    meaning: str
    """A sentence that `show` prints to define it."""

    @property
    def with_article(self) -> str:
        return f"an {self.noun}" if self.noun.startswith("E") else f"a {self.noun}"

    def counted(self, count: int) -> str:
        """Return a count with its noun, as in "16 ESSs"."""
        if count == 0:
            return self.none_label
        return format_count(count, self.noun) if count == 1 else f"{count:,} {self.plural}"

    @property
    def none_found(self) -> str:
        """The words that say that nothing is stable, and claim no more than was searched for."""
        return f"No {self.sought}"

    @property
    def none_label(self) -> str:
        """The same words within a sentence or a legend."""
        return f"no {self.sought}"


NOTIONS = {
    "ess": Notion(
        key="ess",
        noun="ESS",
        plural="ESSs",
        sought="pure ESS",
        heading="Evolutionarily stable strategies",
        meaning=(
            "An ESS here is a single strategy that resists every other one; mixtures are not tried."
        ),
    ),
    "nash": Notion(
        key="nash",
        noun="Nash equilibrium",
        plural="Nash equilibria",
        sought="pure symmetric Nash equilibrium",
        heading="Symmetric Nash equilibria",
        meaning=(
            "A Nash equilibrium here is pure and symmetric: against it, every other strategy does "
            "worse or ties."
        ),
    ),
    "mixed": Notion(
        key="mixed",
        noun="mixed ESS",
        plural="mixed ESSs",
        sought="mixed ESS",
        heading="Evolutionarily stable mixtures",
        meaning=(
            "A mixed ESS is a mixture of one or more strategies that resists every other mixture."
        ),
    ),
}
