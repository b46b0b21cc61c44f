"""The tables and plots of the speed suite."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from imsg_ros.benchmark.report.html import Plot, Section, Table, write_report
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.timing import MATRIX_SIZE, Timing
from imsg_ros.benchmark.trial import Trial

Measured = Mapping[str, Any]

WHOLE = {
    "step": "Planner.step on the circle, 5 agents",
    "published": "The same with the published method",
    "walls": "Planner.step, 20 people and 720 wall points",
    "scan": "Planner.step, 20 people and a raycast scan of 720 beams",
    "laser": "Planner.step, the same with the people found in that scan",
    "paper_model": "Planner.step with the paper model, 5 agents",
    "ilqgames": "iLQGames, warm-started, 5 agents",
    "matrix_product": f"Product of two {MATRIX_SIZE}² matrices",
}
GROWTH = {"samples": "Samples an agent, 5 agents", "people": "People"}


class Period(NamedTuple):
    """A stretch of the endurance run."""

    minute: float  # simulated, at its end
    ids_used: int
    memory_mb: float
    step: Timing


def publish(out: Path, trials: Sequence[Trial], measured: Measured) -> str:
    """Write the results and the report, and return the tables as text."""
    rate = 2 * MATRIX_SIZE**3 / measured["matrix_product"].median_ms / 1e6
    write_results(out, "speed", trials, {**measured, "gigaflops": rate})
    sections: list[Section] = [
        "{processor}, cores in use: {cores}, device: {device}, JAX {jax}, Python {python}. ".format(
            **measured["machine"]
        )
        + f"Single-precision matrix products run at {rate:.0f} GFLOP/s.",
        *_sections(measured),
    ]
    write_report(out / "report.html", "Speed", trials, sections)
    return "\n\n".join(
        section if isinstance(section, str) else section.text()
        for section in sections
        if not isinstance(section, Plot)
    )


def _sections(measured: Measured) -> list[Section]:
    table = partial(_timing_table, measured)
    whole = {label: measured[name] for name, label in WHOLE.items() if name in measured}
    sections: list[Section] = [table("Whole steps", "What", whole)]
    if "stages" in measured:
        note = "The rest of Planner.step is Python: checks, histories, the route and beliefs."
        sections.append(table("Stages of the compiled step", "Stage", measured["stages"], note))
    if "shield" in measured:
        sections.append(table("The shield, with 100 people and a scan", "What", measured["shield"]))
    growth = {label: measured[name] for name, label in GROWTH.items() if name in measured}
    if growth:
        sections.append(Plot("Growth", partial(_draw_growth, growth), size=(11, 3.2)))
        sections += [
            table(f"Planner.step by {label.lower()}", label.partition(",")[0], rows)
            for label, rows in growth.items()
        ]
    if "endurance" in measured:
        periods = measured["endurance"]
        sections.append(Plot("Endurance", partial(_draw_endurance, periods), size=(11, 3.2)))
        sections.append(_endurance_table(periods))
    if "node" in measured:
        sections.append(_node_section(measured["node"]))
    return sections


def _timing_table(
    measured: Measured, title: str, subject: str, timings: Mapping[Any, Timing], note: str = ""
) -> Table:
    units = [measured[name].median_ms for name in ("step", "ilqgames", "matrix_product")]
    header = [subject, "Median, ms", "99th percentile, ms", "Worst, ms", "Timed"]
    header += ["÷ step on the circle", "÷ iLQGames", "÷ matrix product"]
    rows = [
        [name, *map(_rounded, (median, slow, worst)), count, *(_rounded(median / u) for u in units)]
        for name, (median, slow, count, worst) in timings.items()
    ]
    return Table(title, header, rows, note)


def _rounded(value: float) -> str:
    return f"{value:.2f}"


def _endurance_table(periods: Sequence[Period]) -> Table:
    header = ["Simulated minute", "Ids so far", "Memory, MB", "Median, ms", "99th percentile, ms"]
    rows = [
        [f"{minute:.1f}", ids, f"{memory:.1f}", f"{step.median_ms:.2f}", f"{step.p99_ms:.2f}"]
        for minute, ids, memory, step in periods
    ]
    note = "20 people at a time, and no id twice. The memory is the whole benchmark's."
    return Table("One planner, never reset", header, rows, note)


def _node_section(node: Measured) -> Section:
    if "skipped" in node:
        return f"The node was not measured: {node['skipped']}"
    header = ["From its start to its first command, s", "Peak memory, MB"]
    row = [f"{node['first_command_s']:.1f}", f"{node['memory_mb']:.0f}"]
    return Table("planner_node", header, [row], "With a warm compilation cache.")


def _draw_timings(axes: Any, places: Sequence[float], timings: Sequence[Timing]) -> None:
    axes.plot(places, [one.median_ms for one in timings], "o-", label="median")
    axes.plot(places, [one.p99_ms for one in timings], ".--", label="99th percentile")
    axes.set(ylabel="Planner.step, ms", ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.legend()


def _draw_growth(growth: Mapping[str, Mapping[int, Timing]], figure: Any) -> None:
    for place, (label, timings) in enumerate(growth.items(), start=1):
        axes = figure.add_subplot(1, len(growth), place, xlabel=label.lower())
        _draw_timings(axes, list(timings), list(timings.values()))


def _draw_endurance(periods: Sequence[Period], figure: Any) -> None:
    minutes, _, memories, steps = zip(*periods, strict=True)
    time, memory = figure.subplots(1, 2, subplot_kw={"xlabel": "simulated minutes"})
    _draw_timings(time, minutes, steps)
    memory.plot(minutes, memories, "o-")
    memory.set(ylabel="memory, MB", ylim=(0, 1.1 * memory.get_ylim()[1]))
