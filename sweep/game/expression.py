"""Payoff expressions, parsed into polynomials and never evaluated as code.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | parameter | "(" sum ")"
"""

import re
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from sweep.algebra.text import fraction, rational
from sweep.errors import InputError
from sweep.inputs import numbers, words

MAX_LENGTH = 1000
MAX_DEPTH = 32
MAX_DEGREE = 6
MAX_TERMS = 200
MAX_EXPONENT = 100
MAX_COEFFICIENT_DIGITS = 60

NAME = r"[^\W\d]\w*"
Terms = tuple[tuple[tuple[int, ...], Fraction], ...]
"""A polynomial, as (the exponent of each parameter, coefficient) pairs."""

_TOKEN = re.compile(rf"{numbers.DECIMAL}|{NAME}|\*\*|\S")
_TYPOGRAPHY = str.maketrans("\u2212\u00d7\u00b7", "-**")


def parse(expression: str, parameters: Sequence[str], where: str) -> Terms:
    """The polynomial that `expression` spells, or an error that begins with `where`."""
    if len(expression) > MAX_LENGTH:
        raise InputError(
            f"{where}: the expression has {len(expression):,} characters; "
            f"the limit is {MAX_LENGTH:,}. Shorten it."
        )
    parser = _Parser(_TOKEN.findall(expression.translate(_TYPOGRAPHY)), parameters, where)
    polynomial = parser.sum(depth=0)
    parser.expect("")
    return tuple(
        (tuple(map(int, exponents)), fraction(coefficient))
        for exponents, coefficient in polynomial.terms()
    )


class _Parser:
    def __init__(self, tokens: list[str], parameters: Sequence[str], where: str) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.parameters = parameters
        self.where = where
        self.ring = fmpq_mpoly_ctx.get(("x", len(parameters)))

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def take(self, *wanted: str) -> str | None:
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
            "Put an operator before it; a product needs its *."
            if re.match(r"[\w(.]", token)
            else "Use only numbers, parameters, + - * / ^ and matching round brackets."
        )
        raise self.error(f"unexpected {words.quoted(token)}. {remedy}")

    def sum(self, depth: int) -> fmpq_mpoly:
        total = self.product(depth)
        while operator := self.take("+", "-"):
            term = self.product(depth)
            total = self.checked(total + term if operator == "+" else total - term)
        return total

    def product(self, depth: int) -> fmpq_mpoly:
        total = self.signed(depth)
        while operator := self.take("*", "/"):
            factor = self.signed(depth)
            if operator == "*":
                total = self.checked(total * factor)
            elif not factor.is_constant():
                raise self.error(
                    "division by a parameter is not allowed: payoffs are polynomials. "
                    "Multiply every payoff by it, or make the ratio a parameter."
                )
            elif factor.is_zero():
                raise self.error("division by zero. Correct the divisor.")
            else:
                total = self.checked(total / factor.leading_coefficient())
        return total

    def signed(self, depth: int) -> fmpq_mpoly:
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

    def power(self, base: fmpq_mpoly, exponent: fmpq_mpoly) -> fmpq_mpoly:
        count = fmpq(0) if exponent.is_zero() else exponent.leading_coefficient()
        if not exponent.is_constant() or count.q != 1 or count < 0:
            raise self.error("an exponent must be a whole number, 0 or more.")
        self.check_degree(int(base.total_degree() * count.p))
        if count > MAX_EXPONENT:
            raise self.error(f"the exponent {count} is past the limit of {MAX_EXPONENT}.")
        total = self.ring.constant(1)
        for _ in range(int(count.p)):
            total = self.checked(total * base)
        return total

    def atom(self, depth: int) -> fmpq_mpoly:
        token = self.tokens.pop()
        if token == "(":
            inside = self.sum(depth + 1)
            self.expect(")")
            return inside
        if re.fullmatch(numbers.DECIMAL, token):
            value = numbers.number(token, self.where)
            return self.ring.constant(rational(value))
        if re.search("[²³⁴⁵⁶]", token) and words.match(token, self.parameters) is None:
            raise self.error(f"unknown symbol {words.quoted(token)}. Write a power as in x^2.")
        if re.fullmatch(NAME, token):
            name = words.choose(token, self.parameters, "symbol", self.where)
            return self.ring.gen(self.parameters.index(name))
        found = words.quoted(token) if token else "the end of the expression"
        raise self.error(f"expected a number, a parameter or '(', found {found}.")

    def check_degree(self, degree: int) -> None:
        if degree > MAX_DEGREE:
            raise self.error(f"the expression has degree {degree}; the limit is {MAX_DEGREE}.")

    def checked(self, value: fmpq_mpoly) -> fmpq_mpoly:
        """Applied to every intermediate result, so that none can grow out of hand."""
        self.check_degree(int(value.total_degree()))
        if len(value) > MAX_TERMS:
            raise self.error(f"the expression has {len(value):,} terms; the limit is {MAX_TERMS}.")
        largest = 10**MAX_COEFFICIENT_DIGITS
        if any(max(abs(c.p), c.q) > largest for c in value.coeffs()):
            raise self.error(
                f"a coefficient is past the limit of {MAX_COEFFICIENT_DIGITS} digits. "
                "Rescale the payoffs."
            )
        return value
