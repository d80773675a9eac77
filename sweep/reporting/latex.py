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
_WORDS = r"( and | or |^(?:everywhere|nowhere|yes|no|varies)$)"
_TOKEN = r"[^\W\d]\w*|[\d.]+e[+-]\d+|[<>]=|\*"


def escape(text: str) -> str:
    """Return LaTeX that prints a text as it is."""
    return "".join(_SPECIAL.get(character, character) for character in text)


def mathematics(text: str) -> str:
    """Return a condition or a payoff in LaTeX, with its words as text so that lines can break."""
    latex = []
    for n, part in enumerate(re.split(_WORDS, text)):
        is_word = n % 2 == 1
        if is_word or not part:
            latex.append(part)
        else:
            braced_powers = re.sub(r"\^(\d\d+)", r"^{\1}", part)
            latex.append(f"${re.sub(_TOKEN, _token_as_latex, braced_powers)}$")
    return "".join(latex)


def _token_as_latex(match: re.Match[str]) -> str:
    token = match[0]
    if token in _SYMBOLS:
        return _SYMBOLS[token] + " "
    if token[0].isdigit():
        mantissa, exponent = token.split("e")
        return rf"{mantissa}\times 10^{{{int(exponent)}}}"
    return token if len(token) == 1 and token.isascii() else rf"\textit{{{escape(token)}}}"


def heading(job: Job, layer: int) -> str:
    """Return a line with the game, the error rate and whatever is fixed."""
    rate = [] if "epsilon" in job.swept else [error_rate_title(job.epsilons[layer], IN_LATEX)]
    constants = [mathematics(f"{name} = {value}") for name, value in job.constants.items()]
    return r"\noindent " + ", ".join([escape(job.game.name), *rate, *constants])


def tabular(columns: Sequence[tuple[str, float]], rows: Sequence[Sequence[str]]) -> str:
    """Return a table. `columns` holds each heading with its share of the line width."""
    widths = "".join(rf"p{{\dimexpr {share}\linewidth-2\tabcolsep}}" for _, share in columns)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(rf"\raggedright {cell}" for cell in cells) + r" \tabularnewline"

    heading = line([title for title, _ in columns])
    body = [rf"\noindent\begin{{tabular}}{{{widths}}}", r"\hline", heading, r"\hline"]
    return "\n".join([*body, *map(line, rows), r"\hline", r"\end{tabular}"])
