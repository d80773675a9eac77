"""The findings of `sweep explain` as text."""

from sweep.config.job import Job
from sweep.inputs.numbers import read_number
from sweep.reporting import notation
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import comma_list
from sweep.stability.settings import residents_in, stability_of
from sweep.stability.tables import OWED, none_found
from sweep.stability.truncation import PayoffTruncation


def explanation(job: Job, report: JsonObject) -> list[str]:
    notion, stable = stability_of(job).notion, report["ess"]
    lines = [f"{notion.counted(len(stable))} among {job.strategies_text}:"]
    if not stable:
        lines = [f"{none_found(job, notion)}."]
    width = max(map(len, stable), default=0)
    point = [read_number(report["at"][name], name) for name in job.swept]
    remainders = PayoffTruncation(job.play(0).at(point), job.stage_payoffs.at(point))
    for name in stable:
        is_series = remainders.is_truncated(residents_in(job).find(name, ""))
        payoff = notation.formula(report["self_payoff"][name], [], is_series)
        line = f"  {name:<{width}}  {'efficient' if name in report['efficient'] else '':<9}"
        lines.append(f"{line}  payoff {payoff.text}{'  [rounded]' if payoff.rounded else ''}")
        if len(shares := report.get("mix", {}).get(name, {})) > 1:
            lines.append("    shares " + ", ".join(f"{k} {x:.6g}" for k, x in shares.items()))
        lines += [f"    {OWED} here."] * (name in report["owed_to_errors"])
    if report["on_border"]:
        lines += [
            "",
            "This point is exactly on a border, so the verdict went on to the next order in",
            "epsilon or to what a tie allows. A map stops there, and labels the point",
            f"  {notion.noun}: {comma_list(report['label']['ess'])}",
            f"  efficient: {comma_list(report['label']['efficient'])}",
        ]
    return lines + (_verdict(report) if "status" in report else [])


def _verdict(report: JsonObject) -> list[str]:
    name, actions = report["strategy_name"], report["strategy"]
    lines = ["", f"{actions if name == actions else f'{name} ({actions})'}: {report['status']}"]
    if mutants := report["invaders"] or report["rivals"]:
        if not report["invaders"] and mutants[0]["order"]:
            lines.append("Only errors hold off its closest rival, by a term in epsilon.")
        lines.append("Strongest invaders:" if report["invaders"] else "Closest rivals:")
        width = max(len(mutant["strategy_name"]) for mutant in mutants)
        lines += [
            f"  {each['strategy_name']:<{width}}  {_standing(each, report)}" for each in mutants
        ]
    return lines


def _standing(mutant: JsonObject, report: JsonObject) -> str:
    if mutant["ess_condition"] is None:
        text = "ties" if report["stability"] == "nash" else "neutral: ties on both conditions"
    else:
        text = f"{'gains' if mutant['advantage'] > 0 else 'loses'} {abs(mutant['advantage']):.6g}"
        if mutant["order"] is not None:
            text += f" at order epsilon^{mutant['order']}"
        if mutant["ess_condition"] == 2:
            text += " by the second condition, after a tie on the first"
    return text + (" (on its border: went past the usual term)" if mutant["on_border"] else "")
