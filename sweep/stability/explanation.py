"""The text of `sweep explain`, made from its JSON."""

from sweep.config.job import Job
from sweep.inputs.numbers import read_number
from sweep.reporting import notation
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import MOST_LISTED, comma_list
from sweep.stability.settings import residents_in, stability_of
from sweep.stability.tables import NEEDS_ERRORS, none_found
from sweep.stability.truncation import PayoffTruncation


def explanation(job: Job, report: JsonObject) -> list[str]:
    """Return the lines on the stable residents, on any border, and on the strategy asked about."""
    lines = _stable_lines(job, report)
    if report["on_border"]:
        stable, efficient = (
            comma_list(report["label"][key], MOST_LISTED) for key in ("ess", "efficient")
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
        lines += ["", *_verdict_lines(report)]
    return lines


def _stable_lines(job: Job, report: JsonObject) -> list[str]:
    notion, names = stability_of(job).notion, report["ess"]
    if not names:
        return [f"{none_found(job, notion)}."]
    lines = [f"{notion.counted(len(names))} among {job.strategies_text}:"]
    width = max(map(len, names))
    point = [read_number(report["at"][parameter], parameter) for parameter in job.swept]
    truncation = PayoffTruncation(job.play(0).at(point), job.stage_payoffs.at(point))
    for name in names:
        is_truncated = truncation.is_truncated(residents_in(job).find(name, ""))
        payoff = notation.formula(report["self_payoff"][name], [], is_truncated)
        efficient = "efficient" if name in report["efficient"] else ""
        rounded = "  [rounded]" if payoff.rounded else ""
        lines.append(f"  {name:<{width}}  {efficient:<9}  payoff {payoff.text}{rounded}")
        shares = report.get("mix", {}).get(name, {})
        if len(shares) > 1:
            listed = ", ".join(f"{member} {share:.6g}" for member, share in shares.items())
            lines.append(f"    shares {listed}")
        if name in report["owed_to_errors"]:
            lines.append(f"    {NEEDS_ERRORS} here.")
    return lines


def _verdict_lines(report: JsonObject) -> list[str]:
    name, entries = report["strategy_name"], report["strategy"]
    title = name if name == entries else f"{name} ({entries})"
    lines = [f"{title}: {report['status']}"]
    if report["invaders"]:
        mutants = report["invaders"]
        lines.append("Strongest invaders:")
    elif report["rivals"]:
        mutants = report["rivals"]
        if mutants[0]["order"]:
            lines.append("Only errors hold off its closest rival, by a term in epsilon.")
        lines.append("Closest rivals:")
    else:
        return lines
    width = max(len(mutant["strategy_name"]) for mutant in mutants)
    for mutant in mutants:
        outcome = _mutant_outcome(mutant, nash=report["stability"] == "nash")
        lines.append(f"  {mutant['strategy_name']:<{width}}  {outcome}")
    return lines


def _mutant_outcome(mutant: JsonObject, nash: bool) -> str:
    """Return the words for how one mutant fares against the resident."""
    if mutant["ess_condition"] is None:
        text = "ties" if nash else "neutral: ties on both conditions"
    else:
        verb = "gains" if mutant["advantage"] > 0 else "loses"
        text = f"{verb} {abs(mutant['advantage']):.6g}"
        if mutant["order"] is not None:
            text += f" at order epsilon^{mutant['order']}"
        if mutant["ess_condition"] == 2:
            text += " by the second condition, after a tie on the first"
    if mutant["on_border"]:
        text += " (on its border: the term that decides nearby is 0 here)"
    return text
