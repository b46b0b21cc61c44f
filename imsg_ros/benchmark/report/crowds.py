"""What the crowds suite found: its tables, and the plot of contacts against time."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from imsg_ros.benchmark.intervals import UNKNOWN, Estimate, paired_difference, summarise
from imsg_ros.benchmark.report.html import Plot, Section, Table, verdict, write_report
from imsg_ros.benchmark.report.tradeoff import Sweep, time_saved
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.trial import Trial
from imsg_ros.simulation.crowds.scenarios import OPEN_CROWDS

OURS, GAME_OFF, ORCA, MPC = "ours", "game-off", "ORCA", "MPC"

# The score, its heading, its digits and its scale.
COLUMNS = (
    ("contact", "contact, %", 1, 100),
    ("arrived", "arrived, %", 1, 100),
    ("time", "time, s", 2, 1),
    ("clearance", "clearance, m", 2, 1),
    ("steering", "steering, rad/s²", 2, 1),
    ("acceleration", "acceleration, m/s²", 2, 1),
    ("pushed", "pushed, m", 2, 1),
)
CONTACTS = {
    "contact": "any",
    "moving_contact": "while moving",
    "standing_contact": "with a standing person",
    "wall_contact": "with a wall",
}
MEANINGS = (
    "Means with 95 % intervals. A trial that does not arrive counts with its whole time limit, and "
    "has no clearance, steering or acceleration. Clearance is the least gap to a person. Steering "
    "and acceleration are root mean squares. Pushed is how far the robot changed simulated "
    "people's steps, summed over them."
)

Groups = Mapping[str, Mapping[str, Sequence[Trial]]]  # by scenarios, then by method
Curve = Mapping[float, Sequence[Trial]]  # by caution; the same episodes in the same order


def label(method: str, caution: float) -> str:
    return method if caution == 1 else f"{method} caution={caution}"


def write_findings(
    out: Path,
    trials: Sequence[Trial],
    methods: Sequence[str],
    cautions: Sequence[float],
    details: Mapping[str, Any],
) -> str:
    """Write the suite's three files, and return its tables as text."""
    main = [trial for trial in trials if trial.method in methods]
    groups = _groups(main, methods)
    summaries = {name: {m: summarise(own[m]) for m in methods} for name, own in groups.items()}
    differences = {
        name: {other: _differences(own[OURS], own[other]) for other in methods if other != OURS}
        for name, own in groups.items()
        if OURS in methods
    }
    curves = _curves(trials, methods, cautions) if len(cautions) > 1 else {}
    sweep = {m: {c: summarise(own) for c, own in curve.items()} for m, curve in curves.items()}
    saved = _savings(curves) if OURS in curves else {}
    findings = {"scenarios": summaries, "ours_minus": differences, "sweep": sweep}
    write_results(out, "crowds", trials, {**details, **findings, "time_saved_against": saved})

    notes = list(details["skipped"])
    if details["conditions"]["tuning"]:
        notes.append("These are the episodes for tuning, not the reported ones.")
    overall = [[m, *_cells(summaries["all"][m])] for m in methods]
    headline: list[Section] = [
        *notes,
        Table("All scenarios", ["method", *_headings()], overall, MEANINGS),
        _brief(groups, summaries, methods),
        _kinds_of_contact(groups["all"]),
    ]
    if len(methods) > 1 and differences:
        headline.append(_lead_table(differences["all"]))
    if sweep:
        headline.append(Plot("Contacts against time", partial(_draw, sweep), size=(8, 5)))
        headline.append(_sweep_table(sweep))
    if saved:
        headline.append(_savings_table(saved))
    rest = [_in_full("Each scenario in full", "method", summaries)]
    if len(methods) > 1 and differences:
        rest.append(_in_full("Ours less each other method, paired", "ours less", differences))
    write_report(out / "report.html", "Crowd benchmark", main, [*headline, *rest])
    return "\n\n".join([*(s.text() for s in headline if isinstance(s, Table)), *notes])


def _groups(trials: Sequence[Trial], methods: Sequence[str]) -> Groups:
    scenarios = list(dict.fromkeys(trial.scenario for trial in trials))
    members = {name: [name] for name in scenarios}
    open_crowds = [name for name in scenarios if name in OPEN_CROWDS]
    if 1 < len(open_crowds) < len(scenarios):
        members["open crowds"] = open_crowds
    return {
        name: {m: [t for t in trials if t.method == m and t.scenario in own] for m in methods}
        for name, own in (members | {"all": scenarios}).items()
    }


def _differences(ours: Sequence[Trial], theirs: Sequence[Trial]) -> dict[str, Estimate]:
    return {name: paired_difference(ours, theirs, name) for name, *_ in COLUMNS}


def _curves(
    trials: Sequence[Trial], methods: Sequence[str], cautions: Sequence[float]
) -> dict[str, Curve]:
    found = {(trial.method, trial.scenario, trial.seed): trial for trial in trials}
    episodes = sorted({(t.scenario, t.seed) for t in trials if t.method not in methods})
    return {
        m: {c: [found[(label(m, c), *episode)] for episode in episodes] for c in cautions}
        for m in methods
    }


def _savings(curves: Mapping[str, Curve]) -> dict[str, Estimate]:
    def sweep(curve: Curve) -> Sweep:
        scores = [[(t.scores["contact"], t.scores["time"]) for t in own] for own in curve.values()]
        return Sweep(*np.moveaxis(np.array(scores), -1, 0))

    ours, scenarios = sweep(curves[OURS]), np.array([t.scenario for t in curves[OURS][1.0]])
    return {m: time_saved(ours, sweep(own), scenarios) for m, own in curves.items() if m != OURS}


def _headings() -> list[str]:
    return [heading for _, heading, *_ in COLUMNS]


def _cells(summary: Mapping[str, Estimate]) -> list[str]:
    return [summary.get(name, UNKNOWN).text(digits, scale) for name, _, digits, scale in COLUMNS]


def _count(trials: Sequence[Trial], name: str) -> int:
    return round(sum(trial.scores[name] for trial in trials))


def _brief(groups: Groups, summaries: Mapping[str, Any], methods: Sequence[str]) -> Table:
    rows = [
        [name, len(own[methods[0]])]
        + [f"{_count(own[m], 'contact')}, {summaries[name][m]['time'].value:.1f}" for m in methods]
        for name, own in groups.items()
    ]
    note = "Each cell is trials with a contact, and mean seconds."
    return Table("By scenario", ["scenario", "trials", *methods], rows, note)


def _kinds_of_contact(trials: Mapping[str, Sequence[Trial]]) -> Table:
    rows = [[m, len(own), *(_count(own, name) for name in CONTACTS)] for m, own in trials.items()]
    return Table("Trials with a contact", ["method", "trials", *CONTACTS.values()], rows)


def _lead_table(differences: Mapping[str, Mapping[str, Estimate]]) -> Table:
    rows = []
    for method, paired in differences.items():
        contact, time = paired["contact"], paired["time"]
        fewer, sooner = (verdict(each.value < 0, each.differs_from(0)) for each in (contact, time))
        rows.append([method, contact.text(1, 100), fewer, time.text(), sooner])
    header = ["ours less", "contact, %", "fewer contacts", "time, s", "sooner"]
    note = "All scenarios, trial by trial. A lead is not shown while its interval includes 0."
    return Table("Ours against each method", header, rows, note)


def _in_full(title: str, heading: str, summaries: Mapping[str, Any]) -> Table:
    rows = [[name, m, *_cells(own[m])] for name, own in summaries.items() for m in own]
    return Table(title, ["scenario", heading, *_headings()], rows)


def _sweep_table(sweep: Mapping[str, Any]) -> Table:
    rows = [
        [method, f"{caution:g}", summary["time"].trials, *_cells(summary)[:3]]
        for method, curve in sweep.items()
        for caution, summary in curve.items()
    ]
    return Table("As caution varies", ["method", "caution", "trials", *_headings()[:3]], rows)


def _savings_table(saved: Mapping[str, Estimate]) -> Table:
    note = (
        "The gap between the two curves, averaged over the rates that both reach, with a paired "
        "bootstrap's 95 % interval. Where the figure or its interval is missing, the curves share "
        "too few rates: widen --cautions or raise --sweep-trials."
    )
    rows = [
        [
            method,
            gap.text(),
            verdict(gap.value > 0, gap.differs_from(0)) if np.isfinite(gap.value) else "–",
        ]
        for method, gap in saved.items()
    ]
    header = ["against", "s", "sooner"]
    return Table("Time that ours saves at an equal rate of contacts", header, rows, note)


def _draw(sweep: Mapping[str, Any], figure: Any) -> None:
    axes = figure.subplots()
    for method, curve in sweep.items():
        times, rates = (np.array([s[name] for s in curve.values()]) for name in ("time", "contact"))
        x, y, ends = times[:, 0], 100 * rates[:, 0], 100 * rates[:, 1:3].T
        (line,) = axes.plot(x, y, marker="o", label=method)
        axes.vlines(x, *ends, color=line.get_color(), alpha=0.3)
        axes.hlines(y, *times[:, 1:3].T, color=line.get_color(), alpha=0.3)
        for caution, place in zip(curve, zip(x, y, strict=True), strict=True):
            style = {"textcoords": "offset points", "color": line.get_color(), "fontsize": 8}
            axes.annotate(f"{caution:g}", place, (4, 4), **style)
    axes.set(xlabel="mean time, s", ylabel="trials with a contact, %", ylim=(0, None))
    axes.legend(title="points are labelled\nwith their caution")
