"""Payoff expressions, parsed into ratios of polynomials and never evaluated as code.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed | atom that is no number)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | parameter | "(" sum ")"
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cache

from sweep.algebra.ratio import Ratio, Terms, polynomial_ring, to_terms
from sweep.errors import InputError
from sweep.inputs import numbers, warnings, words
from sweep.inputs.files import TomlFloat

MAX_LENGTH = 1000
MAX_DEPTH = 32
MAX_DEGREE = 6
MAX_TERMS = 200
MAX_EXPONENT = 100
MAX_COEFFICIENT_DIGITS = 60

NAME = r"[^\W\d]\w*"
POWERS = "[²³⁴⁵⁶]"
_TOKEN = re.compile(rf"{numbers.DECIMAL}|{NAME}|\*\*|\S")
_TYPOGRAPHY = str.maketrans("\u2212\u00d7\u00b7", "-**")
_MAY_CONTAIN = "only numbers, parameters, + - * /, whole powers with ^, and round brackets"


@dataclass(frozen=True, slots=True)
class Expression:
    """A ratio of two polynomials in the parameters that it was parsed with."""

    numerator: Terms
    denominator: Terms
    divisors: tuple[Terms, ...]
    """Every polynomial that it divides by, even one that cancels."""
    text: str = field(compare=False)
    where: str = field(compare=False)
    constant: Fraction | None = field(compare=False)
    """Its value, if it uses no parameter."""

    @classmethod
    def of_number(cls, value: Fraction, text: str, parameters: int) -> "Expression":
        """Return a number as an expression in that many parameters."""
        one = _polynomial_one(parameters)
        return cls(((one[0][0], value),) if value else (), one, (), text, "", value)

    @property
    def parameters_used(self) -> set[int]:
        """The indices of the parameters that it depends on."""
        parts = (self.numerator, self.denominator, *self.divisors)
        return {
            n for terms in parts for exponents, _ in terms for n, e in enumerate(exponents) if e
        }

    def substitute(self, values: Sequence[Ratio], variables: int) -> Ratio:
        """Return its value when the parameters are these ratios in `variables` other variables."""
        numerator = Ratio.from_substitution(self.numerator, values, variables)
        if not self.divisors:
            return numerator
        if any(
            Ratio.from_substitution(each, values, variables).numerator.is_zero()
            for each in self.divisors
        ):
            raise InputError(
                f"{self.where}: {words.quote(self.text)} divides by zero at these values of the "
                "parameters. Choose others."
            )
        return numerator / Ratio.from_substitution(self.denominator, values, variables)


@cache
def _polynomial_one(parameters: int) -> Terms:
    return (((0,) * parameters, Fraction(1)),)


def read(typed: object, parameters: Sequence[str], where: str) -> Expression:
    """Parse an expression that was typed as a text, as a number or with SymPy."""
    warn_of_exponents(typed, parameters, where)
    return parse(_as_text(typed, where), parameters, where)


def warn_of_exponents(typed: object, parameters: Sequence[str], where: str) -> None:
    """Warn of a text such as "2e-1" if e is a parameter. It is read as a number all the same."""
    if not isinstance(typed, str) or isinstance(typed, TomlFloat):
        return
    for token in tokens(typed[:MAX_LENGTH]):
        parts = re.fullmatch(r"([0-9.]+)([eE])([+-]?)([0-9]+)", token)
        if not parts:
            continue
        factor, letter, sign, digits = parts.groups()
        if name := words.match(letter if sign else letter + digits, parameters):
            product = f"{factor}*{name} {sign} {digits}" if sign else f"{factor}*{name}"
            value = f"{Decimal(token):f}" if len(digits) < 3 else f"{factor}*10^{sign}{digits}"
            warnings.warn(
                f"{where}: {token} is read as the number {value}. If you mean that, write "
                f'"{value}". If you mean the parameter {name}, write "{product}".'
            )


def parse(expression: str, parameters: Sequence[str], where: str) -> Expression:
    """Parse an expression in these parameters. An error's message begins with `where`."""
    if len(expression) > MAX_LENGTH:
        raise InputError(
            f"{where}: the expression has {len(expression):,} characters; "
            f"the limit is {MAX_LENGTH:,}. Shorten it."
        )
    parser = _Parser(tokens(expression), parameters, where)
    value = parser.sum(depth=0)
    parser.expect("")
    divisors = tuple(dict.fromkeys(parser.divisors))
    constant = value.at([]) if value.is_constant and not divisors else None
    numerator, denominator = to_terms(value.numerator), to_terms(value.denominator)
    return Expression(numerator, denominator, divisors, expression, where, constant)


def is_formula(typed: object) -> bool:
    """Whether a value is a formula, such as "2*c", and not a number, such as "1e-3"."""
    if not (isinstance(typed, str) or words.is_symbolic(typed)):
        return False
    text = str(typed)
    return not numbers.looks_like_number(text) and re.search(r"[^\W\d]|[-+*^(]", text) is not None


def is_implied_product(before: str, after: str) -> bool:
    """Whether two adjacent tokens are multiplied with no * between them, as in 2b."""
    return bool(re.match(r"[\w.)]", before) and re.fullmatch(rf"{NAME}|\(", after))


def tokens(expression: str) -> list[str]:
    """Split an expression into its numbers, names, operators and brackets."""
    return _TOKEN.findall(expression.translate(_TYPOGRAPHY))


def _as_text(value: object, where: str) -> str:
    if isinstance(value, list | tuple):
        value = ", ".join(map(words.quote, value))
    elif words.is_symbolic(value) and not numbers.looks_like_number(str(value)):
        value = str(value)
    elif not isinstance(value, str):
        value = str(numbers.read_number(value, where))
    if "," in value and "(" not in value.partition(",")[0].rpartition(")")[2].removeprefix("("):
        raise InputError(
            f"{where}: {words.quote(value)} holds a comma. If these are both players' payoffs, "
            "give only the first, or give both in every cell. If it is a decimal comma, write a "
            "point."
        )
    return " ".join(value.split())


def in_dependency_order(expressions: Mapping[str, Expression], names: Sequence[str]) -> list[str]:
    """Sort tied parameters so that each comes after those that its expression uses."""
    done: list[str] = []

    def visit(name: str, path: list[str]) -> None:
        if name in path:
            cycle = " -> ".join([*path[path.index(name) :], name])
            raise InputError(
                f"{expressions[name].where}: the tied parameters form a cycle, {cycle}. "
                "Give one of them a number or a range."
            )
        if name in expressions and name not in done:
            for used in sorted(expressions[name].parameters_used):
                visit(names[used], [*path, name])
            done.append(name)

    for name in expressions:
        visit(name, [])
    return done


class _Parser:
    """A recursive-descent parser, with a method for each rule of the grammar."""

    def __init__(self, tokens: list[str], parameters: Sequence[str], where: str) -> None:
        self.tokens = ["", *reversed(tokens)]
        """What is left to read, the next token last. The empty text marks the end."""
        self.parameters = parameters
        self.where = where
        self.divisors: list[Terms] = []

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def take(self, *wanted: str) -> str | None:
        """Read the next token if it is one of these."""
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def expect(self, closing: str) -> None:
        if self.take(closing) is not None:
            return
        token = self.tokens[-1]
        if token == "":
            raise self.error("a bracket is never closed. Add the missing ')'.")
        if token == ",":
            raise self.error("unexpected ','. Write a decimal point, not a decimal comma.")
        remedy = (
            "Put an operator before it; this product needs its *."
            if re.match(r"[\w.]", token)
            else f"An expression may contain {_MAY_CONTAIN}."
        )
        raise self.error(f"unexpected {words.quote(token)}. {remedy}")

    def sum(self, depth: int) -> Ratio:
        total = self.product(depth)
        while operator := self.take("+", "-"):
            term = self.product(depth)
            total = self.checked(total + term if operator == "+" else total - term)
        return total

    def product(self, depth: int) -> Ratio:
        total, operator = self.signed(depth), None
        while operator := self.take("*", "/") or self.implied_product(operator):
            factor = self.signed(depth)
            if operator == "*":
                total = self.checked(total * factor)
                continue
            if factor.numerator.is_zero():
                raise self.error("division by zero. Correct the divisor.")
            if not factor.numerator.is_constant():
                self.divisors.append(to_terms(factor.numerator))
            total = self.checked(total / factor)
        return total

    def implied_product(self, previous: str | None) -> str | None:
        """Return "*" if a name or a bracket follows with no operator, as in 2b."""
        if not re.fullmatch(rf"{NAME}|\(", self.tokens[-1]):
            return None
        if previous == "/":
            raise self.error(
                "a product without * after a division is ambiguous: 1/2b may be b/2 or 1/(2b). "
                "Add the * or brackets."
            )
        return "*"

    def signed(self, depth: int) -> Ratio:
        if depth > MAX_DEPTH:
            raise self.error(
                f"the expression is nested {depth} or more deep; the limit is {MAX_DEPTH}. "
                "Simplify it."
            )
        if sign := self.take("+", "-"):
            value = self.signed(depth + 1)
            return value if sign == "+" else -value
        base = self.atom(depth)
        return self.power(base, self.signed(depth + 1)) if self.take("^", "**") else base

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        count = exponent.at([]) if exponent.is_constant else Fraction(-1)
        if count.denominator != 1 or count < 0:
            raise self.error("an exponent must be a whole number, 0 or more.")
        self.check_degree(base.degree * int(count))
        if count > MAX_EXPONENT:
            raise self.error(f"the exponent {count} is past the limit of {MAX_EXPONENT}.")
        total = Ratio.constant(1, len(self.parameters))
        for _ in range(int(count)):
            total = self.checked(total * base)
        return total

    def atom(self, depth: int) -> Ratio:
        token = self.tokens.pop()
        if token == "(":
            inside = self.sum(depth + 1)
            self.expect(")")
            return inside
        if re.fullmatch(numbers.DECIMAL, token):
            return Ratio.constant(numbers.read_number(token, self.where), len(self.parameters))
        if not re.fullmatch(NAME, token):
            found = words.quote(token) if token else "the end of the expression"
            raise self.error(f"expected a number, a parameter or '(', found {found}.")
        if (name := words.match(token, self.parameters)) is None:
            raise self.error(f"unknown symbol {words.quote(token)}. {self.remedy(token)}")
        return Ratio.of(polynomial_ring(len(self.parameters)).gen(self.parameters.index(name)))

    def remedy(self, unknown: str) -> str:
        """Guess what was meant by a name that is no parameter."""
        if re.search(POWERS, unknown):
            return "Write a power as in x^2."
        if unknown in ("N", "n") and "size" in self.parameters:
            return "Did you mean size?"
        longest_first = sorted(self.parameters, key=len, reverse=True)
        factors = re.findall("|".join(map(re.escape, longest_first)), unknown)
        if "".join(factors) == unknown and self.tokens[-1] != "(":
            return f"Did you mean {'*'.join(factors)}?"
        if self.tokens[-1] == "(":
            return f"There are no functions: an expression may contain {_MAY_CONTAIN}."
        if not self.parameters:
            return f"Declare it under the game's [parameters], as in {unknown[:20]} = {{}}."
        return words.suggest(unknown, self.parameters)

    def check_degree(self, degree: int) -> None:
        if degree > MAX_DEGREE:
            raise self.error(f"the expression has degree {degree}; the limit is {MAX_DEGREE}.")

    def checked(self, value: Ratio) -> Ratio:
        """Refuse a value past the limits. Every intermediate result passes through here."""
        self.check_degree(value.degree)
        for side in (value.numerator, value.denominator):
            if len(side) > MAX_TERMS:
                raise self.error(
                    f"the expression has {len(side):,} terms; the limit is {MAX_TERMS}."
                )
            if any(max(abs(c.p), c.q) > 10**MAX_COEFFICIENT_DIGITS for c in side.coeffs()):
                raise self.error(
                    f"a coefficient is past the limit of {MAX_COEFFICIENT_DIGITS} digits. "
                    "Rescale the payoffs."
                )
        return value
