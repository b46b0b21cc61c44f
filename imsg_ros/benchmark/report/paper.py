"""The tables and plots of the paper suite."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from imsg_ros.benchmark.intervals import Estimate, paired_difference, summarise
from imsg_ros.benchmark.report.html import Plot, Section, Table, write_report
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.trial import Trial

Groups = Mapping[str, Sequence[Trial]]

# Collision rates in per cent, as the paper prints them.
PUBLISHED = {
    "GT": 0,
    "Oracle": 2,
    "Published": 1,
    "Published(0.05)": 2,
    "Published(0.1)": 2,
    "CVAE": 8,
    "Blind": 17,
    "Blind(known)": 17,
}

# Heading: the score, its decimals and its scale.
COLUMNS = {
    "Runtime cost": ("runtime_cost", 0, 1),
    "Min. distance, m": ("min_distance", 2, 1),
    "Collisions, %": ("collision", 0, 100),
    "Robust collisions, %": ("robust_collision", 0, 100),
    "Contacts, %": ("contact", 0, 100),
    "Arrivals, %": ("arrived", 0, 100),
    "Time, s": ("time", 1, 1),
    "Step, ms": ("step_ms", 1, 1),
}
COMPARED = ("runtime_cost", "min_distance", "time")


def publish(
    out: Path, trials: Sequence[Trial], thresholds: Mapping[str, float], details: Mapping[str, Any]
) -> str:
    """Write the results and the report, and return the tables as text."""
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.method, []).append(trial)
    paired = differences(groups)
    findings = {
        **{f"{name}_threshold_m": threshold for name, threshold in thresholds.items()},
        "published_collisions_percent": PUBLISHED,
        "ours_minus": paired,
    }
    write_results(out, "paper", trials, {**details, **findings})

    tables = [_results_table(groups, thresholds), _paired_table(paired)]
    tables = [table for table in tables if table.rows]
    introduction = (
        "The robot and four iLQGames agents swap sides of a circle of radius 4 m. Every method "
        "runs the same trials with the same body. Brackets hold 95 % confidence intervals. "
        "In GT, the ground truth, the robot plays the agents' own game and knows their costs; the "
        "Oracle must guess how selfish they are, and Blind ignores them. "
        "Published is the paper's method alone, and CVAE is that with its game off. Ours adds "
        "manoeuvres and cost terms to it. A number after a name is the noise on people's "
        "positions, in metres. "
        f"The agents' weights: {details['agents']}."
    )
    plots = [
        Plot(
            "Runtime cost and minimum distance",
            partial(_draw_distributions, groups, thresholds),
            "A dot is a trial; a box spans the quartiles, with a line at the median.",
        ),
        Plot("Collisions, beside the paper's", partial(_draw_collisions, groups), size=(11, 3.6)),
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


def _results_table(groups: Groups, thresholds: Mapping[str, float]) -> Table:
    rows = []
    for method, trials in groups.items():
        scores = summarise(trials)
        cells = [scores[name].text(digits, scale) for name, digits, scale in COLUMNS.values()]
        rows.append([method, len(trials), *cells, PUBLISHED.get(method, "–")])
    note = (
        f"A collision is coming nearer than {thresholds['collision']:.3f} m, the least between any "
        "two agents in the GT trials, so fewer trials make it stricter. The robust threshold, "
        f"{thresholds['robust_collision']:.3f} m, is the 5th percentile of each GT trial's least. "
        "A contact is centres under 1 m apart. "
        "A trial without an arrival counts with its whole time. The paper's step takes 80 ms on a "
        "GPU, and its iLQGames 200 ms."
    )
    return Table("Results", ["Method", "Trials", *COLUMNS, "Paper's collisions, %"], rows, note)


def _paired_table(paired: Mapping[str, Mapping[str, Estimate]]) -> Table:
    columns = {title: column for title, column in COLUMNS.items() if column[0] in COMPARED}
    rows = [
        [method, scores["time"].trials]
        + [scores[name].text(digits + 1) for name, digits, _ in columns.values()]
        for method, scores in paired.items()
    ]
    return Table("Ours less each method, trial by trial", ["Method", "Trials", *columns], rows)


def _colour(method: str) -> str:
    return "#2456d6" if method.startswith(("Ours", "Published")) else "#7c8899"


def _draw_distributions(groups: Groups, thresholds: Mapping[str, float], figure: Any) -> None:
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
    for (name, threshold), style in zip(thresholds.items(), ("--", ":"), strict=True):
        label = f"{name.replace('_', ' ')} threshold"
        distance.axhline(threshold, color="#d61f3c", linestyle=style, label=label)
    distance.legend(loc="lower right", bbox_to_anchor=(1, 1))


def _draw_collisions(groups: Groups, figure: Any) -> None:
    axes, places = figure.subplots(), np.arange(len(groups))
    rates = [summarise(trials)["collision"][:3] for trials in groups.values()]
    value, low, high = 100 * np.transpose(rates)
    errors = np.abs([value - low, high - value])
    axes.errorbar(places - 0.08, value, errors, fmt="o", color="#2456d6", label="measured here")
    published = [PUBLISHED.get(method, np.nan) for method in groups]
    axes.plot(places + 0.08, published, "D", color="#ee7a1a", label="in the paper")
    axes.set_xticks(places, list(groups), rotation=30, ha="right")
    axes.set(ylabel="collisions, % of trials")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
