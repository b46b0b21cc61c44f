"""Contacts against time as `caution` varies: the curves, and the gaps between them."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.benchmark.intervals import Estimate, summarise
from imsg_ros.benchmark.report.html import Plot, Section, Table
from imsg_ros.benchmark.report.tradeoff import Sweep, time_saved
from imsg_ros.benchmark.trial import Trial

Curve = Mapping[float, Sequence[Trial]]  # by caution; the same episodes in the same order


class Sweeps(NamedTuple):
    """What is run at several cautions. By default, nothing."""

    groups: Mapping[str, Sequence[str]] = {}  # the rows of each plot, by its title
    methods: Sequence[str] = ()
    cautions: Sequence[float] = ()  # rising, with 1 among them
    seeds: Sequence[int] = ()

    def points(self) -> list[tuple[str, float]]:
        """Each method and caution that the suite's other trials do not cover."""
        return [point for point in product(self.methods, self.cautions) if point[1] != 1]

    def episodes(self) -> list[tuple[str, int]]:
        return [(row, seed) for seed in self.seeds for own in self.groups.values() for row in own]


def label(method: str, caution: float) -> str:
    return method if caution == 1 else f"{method} caution={caution}"


def findings(
    trials: Sequence[Trial], sweeps: Sweeps, reference: str
) -> tuple[dict[str, Any], list[Section]]:
    """For each group its `sweep` and `time_saved_against`, and the sections that show them."""
    stored = {(trial.method, trial.scenario, trial.seed): trial for trial in trials}
    found, sections = {}, list[Section]()
    for title, rows in sweeps.groups.items():
        episodes = list(product(rows, sweeps.seeds))
        curves = {
            m: {
                c: [stored[(label(m, c), *episode)] for episode in episodes]
                for c in sweeps.cautions
            }
            for m in sweeps.methods
        }
        sweep = {m: {c: summarise(own) for c, own in curve.items()} for m, curve in curves.items()}
        saved = _savings(curves, reference) if reference in curves else {}
        found[title] = {"sweep": sweep, "time_saved_against": saved}
        plot = Plot(f"Contacts against time: {title}", partial(_draw, sweep), size=(8, 5))
        sections += [plot, _sweep_table(title, sweep)]
        if saved:
            sections.append(_savings_table(title, reference, saved))
    return found, sections


def _savings(curves: Mapping[str, Curve], reference: str) -> dict[str, Estimate]:
    def sweep(curve: Curve) -> Sweep:
        scores = [[(t.scores["contact"], t.scores["time"]) for t in own] for own in curve.values()]
        return Sweep(*np.moveaxis(np.array(scores), -1, 0))

    ours, rows = sweep(curves[reference]), np.array([t.scenario for t in curves[reference][1.0]])
    return {m: time_saved(ours, sweep(own), rows) for m, own in curves.items() if m != reference}


def _sweep_table(title: str, sweep: Mapping[str, Any]) -> Table:
    rows = [
        [method, f"{caution:g}", scores["time"].trials]
        + [scores[name].text(1, 100) for name in ("contact", "arrived")]
        + [scores["time"].text()]
        for method, curve in sweep.items()
        for caution, scores in curve.items()
    ]
    header = ["method", "caution", "trials", "contact, %", "arrived, %", "time, s"]
    return Table(f"As caution varies: {title}", header, rows)


def _savings_table(title: str, reference: str, saved: Mapping[str, Estimate]) -> Table:
    note = (
        "The gap between the two curves, averaged over the rates that both reach, with a paired "
        "bootstrap's 95 % interval. Where the figure or its interval is missing, the curves share "
        "too few rates or trials: widen --cautions or raise --sweep-trials."
    )
    rows = [[method, gap.text()] for method, gap in saved.items()]
    title = f"Time that {reference} saves at an equal rate of contacts: {title}"
    return Table(title, ["against", "time saved, s"], rows, note)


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
