"""One entry of a strategy, as people write it.

"C"                          an action
0.5 or "1 - c/b"             with two actions, the probability of the first
{ R = "1/3", P = "2/3" }     with any number, a table of probabilities
"""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs import numbers, warnings, words
from sweep.inputs.section import Section
from sweep.model.game import expression
from sweep.model.game.expression import Expression
from sweep.model.game.game import Game
from sweep.model.game.table import ParameterBinding
from sweep.model.strategies.strategy import Entry, Formulas, certain

INLINE_TABLE = re.compile(r"\{[^{}]*\}")

NO_PARAMETERS = ParameterBinding((), ())

_BEGINS_LIKE_A_NUMBER = re.compile(r"\s*[-+\u2212]?[\d.(]")


class NotAStrategy(Exception):
    """What was typed does not even have a strategy's form. It may be a mistyped name."""


@dataclass(frozen=True)
class EntryReader:
    """Reads entries, whose chances may be expressions in the parameters of `binding`."""

    game: Game
    binding: ParameterBinding = NO_PARAMETERS

    def read(self, typed: object, where: str, siblings: Sequence[object] = ()) -> Entry:
        """Read an action, a table of probabilities, or the probability of the first of two actions.

        A bare number is no probability if one of the strategy's `siblings` is an action called 1.
        """
        actions = self.game.actions
        if isinstance(typed, str) and typed not in actions and INLINE_TABLE.fullmatch(typed):
            pairs = (part.rpartition("=") for part in typed[1:-1].split(","))
            typed = {action.strip(): probability for action, _, probability in pairs}
        if isinstance(typed, Mapping):
            return self._read_table(Section(typed, where).with_checked_keys(actions, "action"))
        if action := _match_action(typed, actions):
            if typed != action and typed in self.binding.parameters:
                warnings.warn(
                    f'{where}: "{typed}" is read as the action {action}. If you mean that, write '
                    f'"{action}". If you mean the parameter, write "({typed})".'
                )
            return certain(actions.index(action), len(actions))
        is_word = isinstance(typed, str) and not _BEGINS_LIKE_A_NUMBER.match(typed)
        if is_word and not self._uses_a_parameter(str(typed)):
            raise NotAStrategy(f"{words.quote(typed)} is not an action, or a name in [grid]")
        if len(actions) > 2 or any(_is_number(_match_action(x, actions) or "") for x in siblings):
            raise NotAStrategy(
                f"{words.quote(typed)} is not an action, and chances need a table here, such as "
                f'{{ {actions[0]} = "1/3", {actions[1]} = "2/3" }}'
            )
        first = self._read_chance(typed, where)
        if self.game.cooperation:
            warnings.warn(
                f"A bare number in a strategy is the chance of the game's first action, "
                f"{actions[0]}, and entries for {actions[0]} come first. To avoid that, list "
                f"{actions[1]} first."
            )
        if isinstance(first, Fraction):
            return first, 1 - first
        complement = f"1 - {first.text}" if first.text.isidentifier() else f"1 - ({first.text})"
        both = first, expression.parse(complement, self.binding.parameters, where)
        return Formulas(both, True, self.binding.table(both))

    def _read_table(self, table: Section) -> Entry:
        where, count = table.where(), len(self.binding.parameters)
        chances = [self._read_chance(table.values.get(a, 0), where) for a in self.game.actions]
        given = [each for each in chances if isinstance(each, Fraction)]
        if len(given) < len(chances):
            expressions = tuple(
                Expression.of_number(each, numbers.format_number(each), count)
                if isinstance(each, Fraction)
                else each
                for each in chances
            )
            return Formulas(expressions, False, self.binding.table(expressions))
        entry = tuple(numbers.chances_meant(given))
        if sum(entry) != 1:
            raise InputError(
                f"{where}: the chances {words.quote(dict(table.values))} sum to "
                f"{numbers.format_number(Fraction(sum(entry)))}, not 1. Correct them; "
                '"1/3" in quotes is exact.'
            )
        return entry

    def _read_chance(self, typed: object, where: str) -> Fraction | Expression:
        if expression.is_formula(typed):
            formula = expression.read(typed, self.binding.parameters, where)
            if formula.constant is None:
                return formula
            typed = formula.constant
        probability = numbers.read_number(typed, where)
        if not 0 <= probability <= 1:
            raise InputError(
                f"{where}: {numbers.format_number(probability)} is not a chance. Give 0 to 1."
            )
        return probability

    def _uses_a_parameter(self, typed: str) -> bool:
        tokens = expression.tokens(typed[: expression.MAX_LENGTH])
        return any(words.match(token, self.binding.parameters) for token in tokens)


def _match_action(typed: object, actions: Sequence[str]) -> str | None:
    is_word = isinstance(typed, str) or (isinstance(typed, int) and abs(typed) < 2**63)
    return words.match(str(typed), actions) if is_word else None


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(rf"{numbers.DECIMAL}(/{numbers.DECIMAL})?", word))


def as_toml(entry: Entry, actions: Sequence[str]) -> str | dict[str, str]:
    """Return the TOML value that reads as this entry, whatever the actions are called."""
    if isinstance(entry, Formulas):
        texts = [_without_spaces(each.text) for each in entry.expressions]
        is_bare = entry.is_complement_implied
    elif 1 in entry:
        return actions[entry.index(Fraction(1))]
    else:
        texts, is_bare = [numbers.format_number(p) if p else "0" for p in entry], len(actions) == 2
    if is_bare and not any(map(_is_number, actions)):
        return texts[0]
    return {action: text for action, text in zip(actions, texts, strict=True) if text != "0"}


def spell(entry: Entry, actions: Sequence[str]) -> str:
    """Return an entry's standard text, which has no spaces unless an action's name has."""
    value = as_toml(entry, actions)
    if isinstance(value, str):
        return value
    return "{" + ",".join(f"{action}={p}" for action, p in value.items()) + "}"


def _without_spaces(formula: str) -> str:
    """Join a formula's tokens, with a * in every product so that none run together."""
    tokens = expression.tokens(formula)
    return tokens[0] + "".join(
        f"*{after}" if expression.is_implied_product(before, after) else after
        for before, after in itertools.pairwise(tokens)
    )
