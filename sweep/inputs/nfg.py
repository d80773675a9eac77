"""Gambit's files of games in strategic form, with two players.

    file       = "NFG" "1" ("R" | "D") title "{" player player "}" strategies comment? body
    strategies = "{" count count "}" | "{" "{" name* "}" "{" name* "}" "}"
    body       = (payoff payoff)* | "{" ("{" name payoff payoff "}")* "}" outcome*

The body goes through the pairs of strategies with the first player's varying fastest. An outcome is
a number that counts the listed ones from 1, and 0 pays nothing. Commas count as spaces.
"""

import re

from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.inputs.matrix import MAX_ROWS, Matrix, read_labels, with_labels

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[{}"]|[^\s{}",]++', re.DOTALL)

_Pair = tuple[str, str]


def is_nfg(content: str) -> bool:
    return re.match(r"\s*NFG\s+\d", content, re.IGNORECASE) is not None


def read_nfg(content: str, source: str) -> Matrix:
    """Return the matrix of a file, with both players' payoffs in each cell."""
    reader = _Reader(content, source)
    reader.header()
    count, row_names, column_names = reader.strategies()
    if reader.next_token.startswith('"'):
        reader.text("a comment")
    pairs = reader.outcomes(count**2) if reader.next_token == "{" else reader.payoffs(count**2)
    if reader.next_token:
        raise reader.unexpected(f"the end of the file after {count} x {count} pairs of strategies")

    def where_cell(row: int, column: int) -> str:
        own = words.quote(row_names[row]) if any(row_names) else row + 1
        other = words.quote(column_names[column]) if any(column_names) else column + 1
        return f"{source}: strategy {own} against {other}"

    def where_name(n: int) -> str:
        return f"{source}: strategy {n + 1}"

    matrix = Matrix([pairs[row::count] for row in range(count)], None, where_cell)
    row_labels = read_labels(row_names, where_name) if any(row_names) else None
    # Each player may have names of its own. The strategies then correspond in their order.
    shares_names = row_labels and all(
        words.match(name, row_labels) for name in column_names or [""]
    )
    column_labels = read_labels(column_names, where_name) if shares_names else None
    return with_labels(matrix, row_labels, column_labels, where_name)


class _Reader:
    """Takes a file's tokens one by one."""

    def __init__(self, content: str, source: str) -> None:
        self._content = content
        self._source = source
        self._tokens = _TOKEN.finditer(content)
        self._position = 0
        self.next_token = ""
        """The empty text marks the end."""
        self._advance()

    def _advance(self) -> str:
        taken, found = self.next_token, next(self._tokens, None)
        self.next_token = found[0] if found else ""
        self._position = found.start() if found else self._position
        return taken

    def error(self, message: str) -> InputError:
        line = self._content.count("\n", 0, self._position) + 1
        return InputError(f"{self._source}: line {line:,}: {message}")

    def unexpected(self, expected: str) -> InputError:
        found = words.quote(self.next_token) if self.next_token else "the end of the file"
        return self.error(f"expected {expected}, found {found}. Correct it, or export it again.")

    def expect(self, *tokens: str) -> None:
        if self.next_token.upper() not in tokens:
            raise self.unexpected(" or ".join(map(repr, tokens)))
        self._advance()

    def text(self, meaning: str) -> str:
        if len(self.next_token) < 2 or not self.next_token.startswith('"'):
            raise self.unexpected(f"{meaning} in double quotes")
        return re.sub(r'\\(["\\])', r"\1", self._advance()[1:-1]).strip()

    def texts(self, meaning: str) -> list[str]:
        """Read a list of texts in braces."""
        self.expect("{")
        found: list[str] = []
        while self.next_token != "}":
            found.append(self.text(meaning))
            self._check_count(len(found))
        self._advance()
        return found

    def whole_number(self, meaning: str, highest: int) -> int:
        if not re.fullmatch("[0-9]{1,18}", self.next_token) or int(self.next_token) > highest:
            raise self.unexpected(meaning)
        return int(self._advance())

    def payoff(self) -> str:
        if not numbers.NUMBER.fullmatch(self.next_token):
            raise self.unexpected("a payoff")
        return self._advance()

    def _check_count(self, count: int) -> None:
        if count > MAX_ROWS:
            raise self.error(f"a player is past the limit of {MAX_ROWS:,} strategies. Remove some.")

    def header(self) -> None:
        if self.next_token.upper() == "EFG":
            raise self.error("this game is in extensive form. Export its strategic form as .nfg.")
        self.expect("NFG")
        self.expect("1")
        self.expect("R", "D")
        self.text("a title")
        if (players := len(self.texts("a player's name"))) != 2:
            raise self.error(f"the game has {words.format_count(players, 'player')}. Give it two.")

    def strategies(self) -> tuple[int, list[str], list[str]]:
        """Return how many strategies each player has, and each player's names for them, if any."""
        self.expect("{")
        names: list[list[str]] = [[], []]
        if self.next_token == "{":
            names = [self.texts("a strategy's name") for _ in range(2)]
            first, second = map(len, names)
        else:
            first, second = (self.whole_number("a number of strategies", 10**18) for _ in range(2))
        self._check_count(max(first, second))
        if first != second:
            raise self.error(
                f"the game is asymmetric: one player has {first:,} strategies and the other "
                f"{second:,}. Only symmetric games can be analysed."
            )
        if first < 2:
            raise self.error("each player needs two strategies or more. Add some.")
        self.expect("}")
        return first, names[0], names[1]

    def payoffs(self, count: int) -> list[_Pair]:
        return [(self.payoff(), self.payoff()) for _ in range(count)]

    def outcomes(self, count: int) -> list[_Pair]:
        self.expect("{")
        listed = [("0", "0")]
        while self.next_token != "}":
            self.expect("{")
            self.text("an outcome's name")
            listed += self.payoffs(1)
            self.expect("}")
        self._advance()
        highest = len(listed) - 1
        meaning = f"the number of an outcome, from 0 to {highest:,}"
        return [listed[self.whole_number(meaning, highest)] for _ in range(count)]
