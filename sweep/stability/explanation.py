"""The text of `sweep explain`, made from its JSON."""

from sweep.config.job import Job
from sweep.inputs.numbers import read_number
from sweep.inputs.words import format_count
from sweep.reporting import notation
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import MOST_LISTED, comma_list, paragraph
from sweep.stability.settings import residents_in, stability_of
from sweep.stability.tables import NEEDS_ERRORS, none_found
from sweep.stability.truncation import PayoffTruncation

_LONGEST_SPELLING = 64  # characters


def name_or_index(job: Job, name: str) -> str:
    """Return a resident's name, with # and the index for a member whose entries are long."""
    if len(name) <= _LONGEST_SPELLING:
        return name
    residents = residents_in(job)
    names = {n: job.name_of(n) for n in residents.members(residents.find(name, ""))}
    return " + ".join(
        text if text in job.names or len(text) <= _LONGEST_SPELLING else f"#{n}"
        for n, text in names.items()
    )


def explanation(job: Job, report: JsonObject) -> list[str]:
    """Return the lines on the stable residents, on any border, and on the strategy asked about."""
    lines = _stable_lines(job, report)
    if report["on_border"]:
        stable, efficient = (
            comma_list([name_or_index(job, name) for name in report["label"][key]], MOST_LISTED)
            for key in ("ess", "efficient")
        )
        lines += [
            "",
            "This point is exactly on a border: some payoffs tie here that differ nearby. The list",
            "above settles such ties by the next term in epsilon, or by the rule for ties.",
            "A map does not, and labels the point",
            f"  {stability_of(job).notion.sought}: {stable}",
            f"  efficient: {efficient}",
        ]
    if "status" in report:
        lines += ["", *verdict_lines(job, report)]
    return lines


def _stable_lines(job: Job, report: JsonObject) -> list[str]:
    notion, names = stability_of(job).notion, report["ess"]
    if not names:
        return [f"{none_found(job, notion)}."]
    lines = [f"{notion.counted(len(names))} among {job.strategies_text}:"]
    width = max(len(name_or_index(job, name)) for name in names)
    point = [read_number(report["at"][parameter], parameter) for parameter in job.swept]
    truncation = PayoffTruncation(job.play(0).at(point), job.stage_payoffs.at(point))
    for name in names:
        is_truncated = truncation.is_truncated(residents_in(job).find(name, ""))
        payoff = notation.formula(report["self_payoff"][name], [], is_truncated)
        efficient = "efficient" if name in report["efficient"] else ""
        rounded = "  [rounded]" if payoff.rounded else ""
        shown = name_or_index(job, name)
        lines.append(f"  {shown:<{width}}  {efficient:<9}  payoff {payoff.text}{rounded}")
        shares = report.get("mix", {}).get(name, {})
        if len(shares) > 1:
            listed = ", ".join(
                f"{name_or_index(job, x)} {share:.6g}" for x, share in shares.items()
            )
            lines.append(f"    shares {listed}")
        if name in report["owed_to_errors"]:
            lines.append(f"    {NEEDS_ERRORS} here.")
    return lines


def verdict_lines(job: Job, report: JsonObject) -> list[str]:
    """Return the lines on the strategy asked about."""
    lines = [f"{_title(job, report)}: {report['status'] or 'undecided'}"]
    if not report["plays"]:
        text = f"It does not play. It is judged against the {job.strategies_text} that do"
        if report["stability"] == "mixed":
            text += ", as a pure resident: mixtures of mutants are not tried"
        lines.append(paragraph(f"{text}."))
    if unsolved := report["unsolved_mutants"]:
        lines.append(
            paragraph(
                f"Floats cannot tell {format_count(unsolved, 'mutant')} from a tie, and exact "
                "solves would take too long. Any such mutant may invade, and none is listed."
            )
        )
    return [*lines, *_mutant_lines(job, report), *_partner_and_rival_lines(job, report)]


def _title(job: Job, report: JsonObject) -> str:
    """Return the strategy's name, and its entries unless they are long."""
    name, entries = report["strategy_name"], report["strategy"]
    if name != entries:
        return name if len(entries) > _LONGEST_SPELLING else f"{name} ({entries})"
    if report["plays"]:
        return name_or_index(job, name)
    return name if len(name) <= _LONGEST_SPELLING else "This strategy"


def _partner_and_rival_lines(job: Job, report: JsonObject) -> list[str]:
    meanings = {
        "partner": "it is Nash, and earns at least as much against itself as mutual cooperation",
        "rival": "no strategy of the job outscores it",
    }
    lines = []
    for key, meaning in meanings.items():
        answer = {True: "yes", False: "no", None: "no answer"}[report[key]]
        reason = report[f"why_not_{key}"] or meaning
        lines.append(paragraph(f"{answer}: {reason}.", f"{key.capitalize()}? "))
    if "cooperation" in report and job.game.cooperation is None:
        lines.append(
            paragraph(
                f"That takes the first action, {report['cooperation']}, for cooperation. To say "
                "which it is, give the game the key cooperation."
            )
        )
    has_answer = any(report[key] is not None for key in meanings)
    if has_answer and job.play(0).in_rare_error_limit:
        lines.append("These answers compare limiting payoffs. Only Nash looks at terms in epsilon.")
    return lines


def _mutant_lines(job: Job, report: JsonObject) -> list[str]:
    lines = []
    if report["invaders"]:
        mutants = report["invaders"]
        lines.append("Strongest invaders:")
    elif report["rivals"]:
        mutants = report["rivals"]
        if mutants[0]["order"]:
            lines.append("Only errors hold off the closest mutant, by a term in epsilon.")
        lines.append("Closest mutants:")
    else:
        return lines
    names = [name_or_index(job, mutant["strategy_name"]) for mutant in mutants]
    width = max(map(len, names))
    for name, mutant in zip(names, mutants, strict=True):
        outcome = _mutant_outcome(mutant, nash=report["stability"] == "nash")
        lines.append(f"  {name:<{width}}  {outcome}")
    return lines


def _mutant_outcome(mutant: JsonObject, nash: bool) -> str:
    """Return the words for how one mutant fares against the resident."""
    if mutant["ess_condition"] is None:
        text = "ties" if nash else "neutral: ties on both conditions"
    else:
        verb = "gains" if mutant["advantage"] > 0 else "loses"
        text = f"{verb} {abs(mutant['advantage']):.6g}"
        if "advantage_error" in mutant:
            text += f" (within {mutant['advantage_error']:.1g})"
        if mutant["order"] is not None:
            text += f" at order epsilon^{mutant['order']}"
        if mutant["ess_condition"] == 2:
            text += " by the second condition, after a tie on the first"
    if mutant["on_border"]:
        text += " (on its border: the term that decides nearby is 0 here)"
    return text
