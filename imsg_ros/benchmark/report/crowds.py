"""What the crowds suite found, as tables."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from imsg_ros.benchmark.crowd_rows import APART, GROUPS
from imsg_ros.benchmark.intervals import UNKNOWN, Estimate, paired_difference, summarise
from imsg_ros.benchmark.methods import OURS
from imsg_ros.benchmark.report import sweep
from imsg_ros.benchmark.report.html import Plot, Section, Table, write_report
from imsg_ros.benchmark.report.playback import Excuse, not_stored
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.trial import Trial
from imsg_ros.simulation.crowds.scenarios import CROSSINGS, CROWDNAV


class Column(NamedTuple):
    score: str
    heading: str
    digits: int = 2
    scale: float = 1.0

    def cell(self, summary: Mapping[str, Estimate]) -> str:
        return summary.get(self.score, UNKNOWN).text(self.digits, self.scale)


CONTACT, TIME = Column("contact", "contact, %", 1, 100), Column("time", "time, s")
COLUMNS = (
    CONTACT,
    Column("approach_contact", "contact while approaching, %", 1, 100),
    Column("fast_contact", "fast contact, %", 1, 100),
    Column("approach_speed", "approach speed, m/s"),
    Column("arrived", "arrived, %", 1, 100),
    TIME,
    Column("clearance", "clearance, m"),
    Column("steering", "steering, rad/s²"),
    Column("acceleration", "acceleration, m/s²"),
    Column("pushed", "pushed, m"),
    Column("shielded", "shield acts, %", 1, 100),
)
MANNERS = (
    Column("personal_space", "in personal space, s"),
    Column("time_to_collision", "least time to collision, s"),
    Column("jerk", "jerk, m/s³"),
    Column("standing_time", "standing still, s"),
    Column("turning", "turning, rad", 1),
    Column("close_passes", "close passes"),
    Column("fast_close_passes", "fast close passes"),
    Column("meetings", "meetings"),
    Column("kept_left", "meetings kept left"),
    Column("cut_through", "cut through, %", 0, 100),
)
MANNERS_MEANINGS = (
    "Personal space is a gap under 0.5 m to anybody. The time to collision is that of everybody "
    "going straight on, up to 10 s. Jerk is a root mean square. A pass is close under 0.3 m, and "
    "fast from 0.6 m/s. A meeting is a pass of an oncoming walker within 2 m. To cut through is "
    "to drive between two people who stand under 2 m apart."
)
UNDER_NAV2 = (Column("processor", "processor, % of a core", 0, 100), Column("pace", "pace"))
UNDER_NAV2_MEANINGS = (
    "The processor time is that of planner_node, or of Nav2's controller server with its local "
    "costmap, for each simulated second. The pace is simulated time over real time; well below 1, "
    "the machine was too busy for a fair trial."
)
CONTACTS = {
    "contact": "any",
    "moving_contact": "while moving",
    "approach_contact": "while approaching",
    "fast_contact": "fast",
    "standing_contact": "with a standing person",
    "wall_contact": "with a wall",
}
MEANINGS = (
    "Means with 95 % intervals. The robot is approaching if it moves towards the person whom it "
    "touches, and the contact is fast above 0.3 m/s. The approach speed is the mean of that speed "
    "over the trials that touch somebody. A trial that does not arrive counts with its whole time "
    "limit, and has no clearance, steering or acceleration. Clearance is the least gap to a "
    "person. Steering and acceleration are root mean squares. Pushed is how far the robot changed "
    "simulated people's steps, summed over them. The shield acts in that share of the steps, and "
    "the player's status says for whom."
)
CROWDNAV_COLUMNS = (
    Column("success", "success, %", 1, 100),
    Column("navigation_time", "navigation time, s", 1),
    Column("intrusion", "intrusion ratio, %", 1, 100),
)
# In those columns. All four robots are holonomic, and the learned ones were trained in that world.
PUBLISHED = {
    "ORCA (CrowdNav++'s log)": (69, 14.8, 19.6),
    "CrowdNav++ (its log)": (88, 14.1, 8.4),
    "SoNIC (its paper)": (94.9, 13.5, 6.7),
    "GenSafeNav (its paper)": (96.9, 17.5, 2.7),
}

Groups = Mapping[str, Mapping[str, Sequence[Trial]]]  # by row or group of rows, then by method
Summaries = Mapping[str, Mapping[str, Mapping[str, Estimate]]]  # likewise, then by score


def write_findings(
    out: Path,
    trials: Sequence[Trial],
    methods: Sequence[str],
    sweeps: sweep.Sweeps,
    details: Mapping[str, Any],
    excuse: Excuse = not_stored,
) -> str:
    """Write the suite's three files, and return its tables as text."""
    main = [trial for trial in trials if trial.method in methods]
    rows = list(dict.fromkeys(trial.scenario for trial in main))
    reference = OURS if OURS in methods else methods[0]
    pools = _pools(rows)
    groups = _groups(main, {row: [row] for row in rows} | pools, methods)
    summaries = {name: {m: summarise(own[m]) for m in own} for name, own in groups.items()}
    differences = {
        name: {m: _differences(own[reference], own[m]) for m in own if m != reference}
        for name, own in groups.items()
    }
    curves, curve_sections = sweep.findings(trials, sweeps, reference)
    findings = {"scenarios": summaries, "reference": reference, "ours_minus": {}}
    findings["ours_minus" if reference == OURS else "reference_minus"] = differences
    first_curves: Any = next(iter(curves.values()), {"sweep": {}, "time_saved_against": {}})
    write_results(out, "crowds", trials, {**details, **findings, **first_curves, "sweeps": curves})

    notes = [f"The robot is the {details['conditions']['robot']} one.", *details["skipped"]]
    if details["conditions"]["tuning"]:
        notes.append("These are the episodes for tuning, not the reported ones.")
    # "all" is shown only where it is more than another name for one group.
    shown = {name: own for name, own in pools.items() if name != "all"}
    shown |= {"all": pools["all"]} if pools["all"] not in shown.values() else {}
    less = f"{reference} less"
    paired = f"{less} each other method, trial by trial"
    headline: list[Section] = [
        _long("Groups of rows", "method", summaries, list(shown), MEANINGS),
        _long(f"Differences: {paired}", less, differences, list(shown)),
        *(_by_row(column, summaries, rows, methods) for column in (CONTACT, TIME)),
        _long("Manners", "method", summaries, list(shown), MANNERS_MEANINGS, MANNERS),
        _kinds_of_contact({name: groups[name] for name in shown}),
        *_under_nav2(main, summaries, list(shown)),
        *curve_sections,
        _crowdnav(summaries, [row for row in rows if row in CROWDNAV]),
        *_crossings({row: groups[row] for row in rows if row in CROSSINGS}, differences, less),
    ]
    rest = [
        _long("Each row in full", "method", summaries, rows),
        _long("Each row's manners", "method", summaries, rows, columns=MANNERS),
        _long(f"Each row: {paired}", less, differences, rows),
    ]
    sections = [s for s in [*notes, *headline, *rest] if not isinstance(s, Table) or s.rows]
    write_report(out / "report.html", "Crowd benchmark", trials, sections, excuse)
    return "\n\n".join([*(s.text() for s in headline if isinstance(s, Table) and s.rows), *notes])


def _pools(rows: Sequence[str]) -> dict[str, list[str]]:
    pools = {title: [row for row in rows if row in own] for title, own in GROUPS.values()}
    pools["all"] = [row for row in rows if row not in APART] or list(rows)
    return {title: own for title, own in pools.items() if own}


def _groups(
    trials: Sequence[Trial], members: Mapping[str, Sequence[str]], methods: Sequence[str]
) -> Groups:
    """A method is left out of a group unless it ran all of its rows."""
    ran: dict[tuple[str, str], list[Trial]] = {}
    for trial in trials:
        ran.setdefault((trial.method, trial.scenario), []).append(trial)
    return {
        name: {
            m: [trial for row in rows for trial in ran[m, row]]
            for m in methods
            if all((m, row) in ran for row in rows)
        }
        for name, rows in members.items()
    }


def _differences(ours: Sequence[Trial], theirs: Sequence[Trial]) -> dict[str, Estimate]:
    return {each.score: paired_difference(ours, theirs, each.score) for each in COLUMNS + MANNERS}


def _long(
    title: str,
    heading: str,
    summaries: Summaries,
    names: Sequence[str],
    note: str = "",
    columns: Sequence[Column] = COLUMNS,
) -> Table:
    rows = [
        [name, method, scores["time"].trials, *(column.cell(scores) for column in columns)]
        for name in names
        for method, scores in summaries[name].items()
    ]
    return Table(title, ["rows", heading, "trials", *(c.heading for c in columns)], rows, note)


def _by_row(
    column: Column, summaries: Summaries, rows: Sequence[str], methods: Sequence[str]
) -> Table:
    cells = [
        [row, summaries[row][methods[0]]["time"].trials]
        + [column.cell(summaries[row].get(method, {})) for method in methods]
        for row in rows
    ]
    return Table(f"By scenario: {column.heading}", ["scenario", "trials", *methods], cells)


def _kinds_of_contact(groups: Groups) -> Table:
    rows = [
        [name, method, len(own), *(round(sum(t.scores[kind] for t in own)) for kind in CONTACTS)]
        for name, group in groups.items()
        for method, own in group.items()
        if all(CONTACTS.keys() <= trial.scores.keys() for trial in own)
    ]
    return Table("Trials with a contact", ["rows", "method", "trials", *CONTACTS.values()], rows)


def _under_nav2(trials: Sequence[Trial], summaries: Summaries, names: Sequence[str]) -> list[Table]:
    if not any("pace" in trial.scores for trial in trials):
        return []
    return [_long("Under Nav2", "method", summaries, names, UNDER_NAV2_MEANINGS, UNDER_NAV2)]


def _crowdnav(summaries: Summaries, names: Sequence[str]) -> Table:
    rows = [
        [name, method, scores["time"].trials, *(column.cell(scores) for column in CROWDNAV_COLUMNS)]
        for name in names
        for method, scores in summaries[name].items()
    ]
    rows += [["published", name, "–", *row] for name, row in PUBLISHED.items() if names]
    note = (
        "A contact ends an episode here, and the navigation time is that of the successes. The "
        "published robots are holonomic, and the learned ones were trained in this world."
    )
    header = ["scenario", "method", "trials", *(column.heading for column in CROWDNAV_COLUMNS)]
    return Table("CrowdNav++'s world, beside the published results", header, rows, note)


def _crossings(groups: Groups, differences: Summaries, less: str) -> list[Section]:
    if not groups:
        return []
    note = (
        "A trial is one crossing. Every method keeps what it has learned from goal to goal, but "
        "one with forget=true is reset before each. The intervals take crossings as independent."
    )
    return [
        Plot("Ten crossings of one place", partial(_draw_crossings, groups), size=(11, 3.5)),
        _long(f"Ten crossings: {less} each other method", less, differences, list(groups), note),
    ]


def _draw_crossings(groups: Groups, figure: Any) -> None:
    for axes, (row, group) in zip(
        figure.subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True
    ):
        for method, trials in group.items():
            numbers = sorted({trial.scores["crossing"] for trial in trials})
            each = [[t for t in trials if t.scores["crossing"] == number] for number in numbers]
            axes.plot(numbers, [summarise(own)["time"].value for own in each], "o-", label=method)
        axes.set(title=row, xlabel="crossing", ylabel="mean time, s")
    axes.legend()
