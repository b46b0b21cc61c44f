"""The tables and plots of the paper suite."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.benchmark.intervals import Estimate, paired_difference, summarise
from imsg_ros.benchmark.report.html import Plot, Section, Table, verdict, write_report
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.trial import Trial

Groups = Mapping[str, Sequence[Trial]]

# Collision rates in per cent, as the paper prints them.
PUBLISHED = {
    "GT": 0,
    "Oracle": 2,
    "Ours": 1,
    "Ours(0.05)": 2,
    "Ours(0.1)": 2,
    "CVAE": 8,
    "Blind": 17,
}
MOST_COLLISIONS = {"Ours": 0.0, "Ours(0.05)": 0.01, "Ours(0.1)": 0.01}
MOST_DELAY = 10  # per cent of GT's time

# Heading: the score, its decimals and its scale.
COLUMNS = {
    "Runtime cost": ("runtime_cost", 0, 1),
    "Min. distance, m": ("min_distance", 2, 1),
    "Collisions, %": ("collision", 0, 100),
    "Contacts, %": ("contact", 0, 100),
    "Arrivals, %": ("arrived", 0, 100),
    "Time, s": ("time", 1, 1),
    "Step, ms": ("step_ms", 1, 1),
}
COMPARED = ("runtime_cost", "min_distance", "time")


class Target(NamedTuple):
    name: str
    measured: Estimate
    met: bool  # by the mean
    shown: bool = True  # false if the interval reaches to both sides of the target


def publish(out: Path, trials: Sequence[Trial], threshold: float, models: Mapping[str, str]) -> str:
    """Write the results and the report, and return the tables as text."""
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.method, []).append(trial)
    paired, verdicts = differences(groups), targets(groups)
    details = {
        "collision_threshold_m": threshold,
        "models": models,
        "published_collisions_percent": PUBLISHED,
        "ours_minus": paired,
        "targets": verdicts,
    }
    write_results(out, "paper", trials, details)

    tables = [_results_table(groups, threshold), _targets_table(verdicts), _paired_table(paired)]
    tables = [table for table in tables if table.rows]
    introduction = (
        "The robot and four iLQGames agents swap sides of a circle of radius 4 m. Every method "
        "runs the same trials with the same body. Brackets hold 95 % confidence intervals."
    )
    plots = [
        Plot(
            "Runtime cost and minimum distance",
            partial(_draw_distributions, groups, threshold),
            "A dot is a trial; a box spans the quartiles, with a line at the median.",
        ),
        Plot("Collisions, beside the paper's", partial(_draw_collisions, groups), size=(11, 3)),
    ]
    sections: list[Section] = [introduction, tables[0], *plots, *tables[1:]]
    write_report(out / "report.html", "The paper's benchmark", trials, sections)
    return "\n\n".join(table.text() for table in tables)


def differences(groups: Groups) -> dict[str, dict[str, Estimate]]:
    """Ours less each other method, trial by trial."""
    return {
        method: {name: paired_difference(groups["Ours"], trials, name) for name in COMPARED}
        for method, trials in groups.items()
        if "Ours" in groups and method != "Ours"
    }


def targets(groups: Groups) -> list[Target]:
    """The project's targets, as far as the methods that ran can show them."""
    found = []
    for method, most in MOST_COLLISIONS.items():
        if method in groups:
            scores = summarise(groups[method])
            collided, arrived = scores["collision"], scores["arrived"]
            name = f"{method}: collisions, " + (f"at most {100 * most:g} %" if most else "0 %")
            found.append(Target(name, _scaled(collided, 100), collided.value <= most))
            name = f"{method}: arrivals, 100 %"
            found.append(Target(name, _scaled(arrived, 100), arrived.value == 1))
    paired = differences(groups)
    if "Oracle" in paired:
        cost = paired["Oracle"]["runtime_cost"]
        name = "Runtime cost less Oracle's, at most 0"
        found.append(Target(name, cost, cost.value <= 0, cost.differs_from(0)))
    if "Game-off" in paired:
        cost = paired["Game-off"]["runtime_cost"]
        name = "Runtime cost less Game-off's, below 0"
        found.append(Target(name, cost, cost.value < 0, cost.differs_from(0)))
    if "GT" in paired:
        delay = _scaled(paired["GT"]["time"], 100 / summarise(groups["GT"])["time"].value)
        name = f"Time to goal over GT's, at most {MOST_DELAY:g} %"
        found.append(Target(name, delay, delay.value <= MOST_DELAY, delay.differs_from(MOST_DELAY)))
    return found


def _scaled(estimate: Estimate, scale: float) -> Estimate:
    value, low, high, trials = estimate
    return Estimate(scale * value, scale * low, scale * high, trials)


def _results_table(groups: Groups, threshold: float) -> Table:
    rows = []
    for method, trials in groups.items():
        scores = summarise(trials)
        cells = [scores[name].text(digits, scale) for name, digits, scale in COLUMNS.values()]
        rows.append([method, len(trials), *cells, PUBLISHED.get(method, "–")])
    note = (
        f"A collision is coming nearer than {threshold:.3f} m, the least between any two agents in "
        "the GT trials, so fewer trials make it stricter. A contact is centres under 1 m apart. "
        "A trial without an arrival counts with its whole time. The paper's step takes 80 ms on a "
        "GPU, and its iLQGames 200 ms."
    )
    return Table("Results", ["Method", "Trials", *COLUMNS, "Paper's collisions, %"], rows, note)


def _targets_table(verdicts: Sequence[Target]) -> Table:
    rows = [[name, measured.text(1), verdict(*outcome)] for name, measured, *outcome in verdicts]
    note = (
        "Collisions and arrivals are judged by their count in these trials. Differences are of "
        "Ours, trial by trial, and are not shown while their interval includes the target."
    )
    return Table("Targets", ["Target", "Measured", "Met"], rows, note)


def _paired_table(paired: Mapping[str, Mapping[str, Estimate]]) -> Table:
    columns = {title: column for title, column in COLUMNS.items() if column[0] in COMPARED}
    rows = [
        [method, scores["time"].trials]
        + [scores[name].text(digits + 1) for name, digits, _ in columns.values()]
        for method, scores in paired.items()
    ]
    return Table("Ours less each method, trial by trial", ["Method", "Trials", *columns], rows)


def _colour(method: str) -> str:
    return "#2456d6" if method.startswith("Ours") else "#7c8899"


def _draw_distributions(groups: Groups, threshold: float, figure: Any) -> None:
    cost, distance = figure.subplots(1, 2)
    random = np.random.default_rng(0)
    for axes, name in (cost, "runtime_cost"), (distance, "min_distance"):
        for place, (method, trials) in enumerate(groups.items()):
            values = [trial.scores[name] for trial in trials]
            places = place + random.uniform(-0.2, 0.2, len(values))
            axes.plot(places, values, "o", color=_colour(method), alpha=0.5, ms=4, mew=0)
            median = {"color": "black", "linewidth": 2}
            axes.boxplot(
                values, positions=[place], widths=0.6, showfliers=False, medianprops=median
            )
        axes.set_xticks(range(len(groups)), list(groups), rotation=30, ha="right")
    cost.set(ylabel="runtime cost", yscale="log")
    # The default labels of a logarithmic axis are formulas, which the report does not typeset.
    cost.yaxis.set_major_formatter("{x:g}")
    cost.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    distance.set(ylabel="minimum distance, m")
    distance.axhline(threshold, color="#d61f3c", linestyle="--", label="collision threshold")
    distance.legend(loc="lower right", bbox_to_anchor=(1, 1))


def _draw_collisions(groups: Groups, figure: Any) -> None:
    axes, places = figure.subplots(), np.arange(len(groups))
    rates = [summarise(trials)["collision"][:3] for trials in groups.values()]
    value, low, high = 100 * np.transpose(rates)
    errors = np.abs([value - low, high - value])
    axes.errorbar(places - 0.08, value, errors, fmt="o", color="#2456d6", label="measured here")
    published = [PUBLISHED.get(method, np.nan) for method in groups]
    axes.plot(places + 0.08, published, "D", color="#ee7a1a", label="in the paper")
    axes.set_xticks(places, list(groups))
    axes.set(ylabel="collisions, % of trials")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
