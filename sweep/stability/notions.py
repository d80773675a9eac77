"""The notions of stability, and the words for each."""

from typing import NamedTuple

from sweep.inputs.words import format_count

MAX_MIXED = 10


class Notion(NamedTuple):
    key: str
    noun: str
    """What a resident that stands is called."""
    plural: str
    heading: str
    meaning: str

    @property
    def with_article(self) -> str:
        return f"{'an' if self.noun.startswith('E') else 'a'} {self.noun}"

    def counted(self, count: int) -> str:
        return format_count(count, self.noun) if count == 1 else f"{count:,} {self.plural}"

    @property
    def none_found(self) -> str:
        return "No pure ESS" if self.key == "ess" else f"No {self.noun}"


NOTIONS = {
    each.key: each
    for each in (
        Notion(
            "ess",
            "ESS",
            "ESSs",
            "Evolutionarily stable strategies",
            "An ESS here is a single strategy that resists every other one; mixtures are not "
            "tried.",
        ),
        Notion(
            "nash",
            "Nash equilibrium",
            "Nash equilibria",
            "Symmetric Nash equilibria",
            "Against a Nash equilibrium, every other strategy does worse or ties throughout.",
        ),
        Notion(
            "mixed",
            "mixed ESS",
            "mixed ESSs",
            "Evolutionarily stable mixtures",
            "A mixed ESS is a mixture of one or more strategies that resists every other mixture.",
        ),
    )
}
