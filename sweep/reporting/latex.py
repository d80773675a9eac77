"""LaTeX that needs no package, in which users' text stays text."""

import re
from collections.abc import Sequence

from sweep.config.job import Job
from sweep.reporting.notation import IN_LATEX, error_rate_title

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_GREEK_NAMES = """
    alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma
    sigma tau upsilon phi chi psi omega
"""
_SPECIAL |= {
    chr(code): r"\ensuremath{o}" if name == "-" else rf"\ensuremath{{\{name}}}"
    for code, name in enumerate(_GREEK_NAMES.split(), 0x3B1)
}
_SYMBOLS = {"epsilon": r"\epsilon", "delta": r"\delta", "*": r"\,", ">=": r"\geq", "<=": r"\leq"}


def escape(text: str) -> str:
    return "".join(_SPECIAL.get(character, character) for character in text)


def mathematics(text: str) -> str:
    """A condition or payoff, with its words set as text so that lines can break there."""
    parts = re.split(r"( and | or |^(?:everywhere|nowhere|yes|no|varies)$)", text)
    parts[::2] = (re.sub(r"\^(\d\d+)", r"^{\1}", part) for part in parts[::2])
    return "".join(
        part if n % 2 or not part else f"${re.sub(_TOKEN, _token, part)}$"
        for n, part in enumerate(parts)
    )


_TOKEN = r"[^\W\d]\w*|[\d.]+e[+-]\d+|[<>]=|\*"


def _token(match: re.Match[str]) -> str:
    token = match[0]
    if token in _SYMBOLS:
        return _SYMBOLS[token] + " "
    if token[0].isdigit():
        mantissa, exponent = token.split("e")
        return rf"{mantissa}\times 10^{{{int(exponent)}}}"
    return token if len(token) == 1 and token.isascii() else rf"\textit{{{escape(token)}}}"


def heading(job: Job, layer: int) -> str:
    """The game, the errors and whatever is fixed."""
    rate = [] if "epsilon" in job.swept else [error_rate_title(job.epsilons[layer], IN_LATEX)]
    constants = [mathematics(f"{name} = {value}") for name, value in job.constants.items()]
    return r"\noindent " + ", ".join([escape(job.game.name), *rate, *constants])


def tabular(columns: Sequence[tuple[str, float]], rows: Sequence[Sequence[str]]) -> str:
    """`columns` holds each heading with its share of the line width."""
    widths = "".join(rf"p{{\dimexpr {share}\linewidth-2\tabcolsep}}" for _, share in columns)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(rf"\raggedright {cell}" for cell in cells) + r" \tabularnewline"

    heading = line([title for title, _ in columns])
    body = [rf"\noindent\begin{{tabular}}{{{widths}}}", r"\hline", heading, r"\hline"]
    return "\n".join([*body, *map(line, rows), r"\hline", r"\end{tabular}"])
