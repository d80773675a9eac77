"""The findings of `sweep explain` and `sweep verify` as text."""

import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from sweep.inputs.words import counted
from sweep.report import notation
from sweep.report.tables import layer_title

_MISMATCHES_SHOWN = 10


def _listing(names: Sequence[str]) -> str:
    return ", ".join(names) or "none"


def _point(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _rate(epsilon: float) -> str:
    return layer_title(Fraction(repr(epsilon)))


def explanation_text(report: Mapping[str, Any], format: str) -> str:
    if format == "json":
        return json.dumps(report, indent=2)
    lines = [f"{_point(report['at'])}, {_rate(report['epsilon'])}", ""]
    lines.append(counted(len(report["ess"]), "ESS") + (":" if report["ess"] else "."))
    width = max(map(len, report["ess"]), default=0)
    for name in report["ess"]:
        payoff = notation.payoff(report["self_payoff"][name], [], not report["epsilon"])
        line = f"  {name:<{width}}  {'efficient' if name in report['efficient'] else '':<9}"
        if "basin" in report:
            line += f"  basin {report['basin'][name]:.4f}"
        lines.append(f"{line}  payoff {payoff.text}{'  [rounded]' if payoff.rounded else ''}")
    if "basin" in report:
        error = report["basin_sampling_error"]
        lines.append(
            f"Basins are at epsilon = {report['basin_epsilon']}, with "
            f"{report['basin_undecided']:.4f} undecided"
            + (f" and a sampling error of up to {error:.2g}." if error else ".")
        )
    if report["on_border"]:
        lines += [
            "",
            "This point is exactly on a border, so the verdict went on to the next order in",
            "epsilon or to the second ESS condition. A map stops there, and labels the point",
            f"  ESS: {_listing(report['label']['ess'])}",
            f"  efficient: {_listing(report['label']['efficient'])}",
        ]
    if "status" in report:
        name, actions = report["strategy_name"], report["strategy"]
        lines += [
            "",
            f"{actions if name == actions else f'{name} ({actions})'}: {report['status']}",
        ]
        lines.append("Strongest invaders:" if report["invaders"] else "Closest rivals:")
        mutants = report["invaders"] or report["rivals"]
        width = max(len(mutant["strategy_name"]) for mutant in mutants)
        lines += [f"  {each['strategy_name']:<{width}}  {_standing(each)}" for each in mutants]
    return "\n".join(lines)


def _standing(mutant: Mapping[str, Any]) -> str:
    if mutant["ess_condition"] is None:
        text = "neutral: ties on both conditions"
    else:
        text = f"{'gains' if mutant['advantage'] > 0 else 'loses'} {abs(mutant['advantage']):.6g}"
        if mutant["order"] is not None:
            text += f" at order epsilon^{mutant['order']}"
        if mutant["ess_condition"] == 2:
            text += " by the second condition, after a tie on the first"
    return text + (" (on its border: went past the usual term)" if mutant["on_border"] else "")


def verification_text(report: Mapping[str, Any]) -> str:
    lines = []
    for layer in report["layers"]:
        method = f"all {layer['strategies']:,} x {layer['strategies']:,} pairs"
        if layer["sampled_mutants"]:
            method = (
                f"a sample, as {layer['strategies']:,} strategies are too many for all pairs: "
                f"{layer['residents']:,} residents (every stored ESS and random others) against "
                f"their neighbours and {layer['sampled_mutants']} sampled mutants each"
            )
        lines.append(
            f"{_rate(layer['epsilon'])}: {len(layer['mismatches'])} mismatched of "
            f"{counted(layer['points'], 'point')} in {counted(layer['phases'], 'phase')}, "
            f"from {method}"
        )
        for mismatch in layer["mismatches"][:_MISMATCHES_SHOWN]:
            lines.append(f"  mismatch at {_point(mismatch['at'])}")
            for side in ("stored", "computed"):
                flags = mismatch[side]
                label = (
                    flags
                    and f"ESS {_listing(flags['ess'])}; efficient {_listing(flags['efficient'])}"
                )
                lines.append(f"    {side + ':':<9} {label or 'an invalid label'}")
    if report["altered"]:
        lines.append(
            f"Changed since they were written (digest mismatch): {_listing(report['altered'])}"
        )
    return "\n".join([*lines, f"{report['result']}: {'OK' if report['ok'] else 'FAILED'}"])
