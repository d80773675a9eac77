import math
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep import InputError
from sweep.model.game.expression import parse

POINT = F(2, 3), F(-5, 7)


def value(expression):
    def at_point(terms):
        return sum(c * math.prod(x**n for x, n in zip(POINT, e, strict=True)) for e, c in terms)

    parsed = parse(expression, ["a", "b"], "here")
    return at_point(parsed.numerator) / at_point(parsed.denominator)


def combined(children):
    operations = {"+": F.__add__, "-": F.__sub__, "*": F.__mul__}
    return st.builds(
        lambda x, sign, y: (f"({x[0]}) {sign} ({y[0]})", operations[sign](x[1], y[1])),
        children,
        st.sampled_from(list(operations)),
        children,
    ) | st.builds(lambda x, n: (f"-({x[0]})/{n}", -x[1] / n), children, st.integers(1, 9))


leaves = st.sampled_from([("a", POINT[0]), ("b", POINT[1]), ("0.1", F(1, 10)), ("3", F(3))])


@pytest.mark.long
@given(st.recursive(leaves, combined, max_leaves=6))
def test_generated_expressions_have_their_value(case):
    assert value(case[0]) == case[1]


PIECES = [*"ab019.e+-*/^() ,_", "**", "99", "1e30", "é", "²", "٣", "\0", "\ud800", "__import__"]


@pytest.mark.long
@settings(max_examples=2000)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=20))
def test_any_text_is_parsed_or_refused_by_name(text):
    try:
        terms = parse(text, ["a", "b"], "here").numerator
    except InputError as error:
        assert str(error).startswith("here: ")
    else:
        assert all(sum(exponents) <= 6 and coefficient for exponents, coefficient in terms)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-a^2", F(-4, 9)),
        ("2^2^3", 256),
        ("a**2 / 2 / 2", F(1, 9)),
        ("1 - a - a", F(-1, 3)),
        ("2a", F(4, 3)),
        ("2(a - b)a", F(116, 63)),
        ("-2a^2 + (a)(b)", F(-86, 63)),
        ("a/b", F(-14, 15)),
        ("1/(a - 1) + 1/a", F(-3, 2)),
        ("--a", F(2, 3)),
        ("1e-2 + .5 + 2.", F(251, 100)),
        ("0^0 + (a - a)^3", 1),
        ("a/(b - b + 2)", F(1, 3)),
        ("3 \N{MINUS SIGN} 3\N{MULTIPLICATION SIGN}A", 1),
    ],
)
def test_precedence_and_spelling(expression, expected):
    assert value(expression) == expected


@pytest.mark.parametrize(
    ("expression", "complaint"),
    [
        ("ab", "Did you mean a\\*b"),
        ("sqrt(b)", "no functions: an expression may contain only numbers"),
        ("1/2a", "ambiguous"),
        ("1/(a - a)", "division by zero"),
        ("z", "unknown symbol 'z'"),
        ("__import__('os')", "unknown symbol"),
        ("a 2", "this product needs its \\*"),
        ("0,5", "decimal comma"),
        ("(a", "never closed"),
        ("a)", "unexpected '\\)'"),
        ("", "found the end"),
        ("a^-1", "whole number"),
        ("a^b", "whole number"),
        ("a^7", "degree 7; the limit is 6"),
        ("a^4*b^3", "degree 7; the limit is 6"),
        ("9^9^9", "past the limit"),
        ("(9^50)^50", "past the limit of 60 digits"),
        ("1e999999999", "too many digits"),
        ("(" * 40 + "a" + ")" * 40, "the limit is 32"),
        ("-" * 900 + "a", "the limit is 32"),
        ("a+" * 600 + "a", "1,201 characters; the limit is 1,000"),
    ],
)
def test_faults_are_named(expression, complaint):
    with pytest.raises(InputError, match=complaint):
        value(expression)


def test_a_product_of_many_terms_is_refused():
    names = [f"p{n}" for n in range(60)]
    with pytest.raises(InputError, match="1,830 terms; the limit is 200"):
        parse(f"({'+'.join(names)})^6", names, "here")
