"""Run the planner over a recorded run, and write a playable report of what it would have done.

The bag needs odometry and people, and /tf if their frames differ. With no recorded goal or path,
the goal is where the robot went. Topics are found by type; name one to choose it, or none to leave
that input out.
"""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from imsg_ros.benchmark.report.html import Section, Table, write_report
from imsg_ros.data.formats.bag.reader import Bag, open_bag
from imsg_ros.data.source import Source
from imsg_ros.planning.settings import Settings
from imsg_ros.replay import report
from imsg_ros.replay.bag_source import INPUTS, LOOK_AHEAD, RecordedInputs, find_topics
from imsg_ros.replay.run import replay
from imsg_ros.support.console import progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG", help="a ROS 1 or ROS 2 bag: its file, folder or zip")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for report.html")
    parser.add_argument(
        "--model", default="pedestrians", help="a bundled model's name, or a file (pedestrians)"
    )
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"a planner setting, one of {', '.join(entry.name for entry in fields(Settings))}; "
        "`planner_node --help` explains them",
    )
    parser.add_argument("--people", metavar="TOPIC", help="of any tracker's type")
    for name, (types, _) in INPUTS.items():
        parser.add_argument(f"--{name}", metavar="TOPIC", help=f"of the type {types[0]}")


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as max_speed=0.6")
    for kind in (int, float):
        try:
            return name, kind(value)
        except ValueError:
            pass
    return name, {"true": True, "false": False}.get(value.lower(), value)


def run(arguments: argparse.Namespace) -> int:
    settings = dict(arguments.set)
    Settings().changed(settings)
    source = Source(Path(arguments.bag), arguments.bag).with_own_options()
    with open_bag(source) as bag:
        topics = find_topics(bag, vars(arguments) | {"people": arguments.people or source.topic})
        arguments.out.mkdir(parents=True, exist_ok=True)
        inputs = RecordedInputs(bag, topics)
        # A type that holds one person cannot say that it sees nobody.
        if inputs.people is None or inputs.people.one_by_one:
            settings.setdefault("silent_when_empty", True)
        source.note("loading the planner, which compiles the first time")
        from imsg_ros.planning.planner import Planner

        planner = Planner.load(arguments.model, **settings)
        moments = progress(inputs.moments(), "Replaying", inputs.expected_moments)
        trials = list(replay(moments, planner, source.path.name))
        tables = [_given(bag, inputs, arguments.model, settings), report.summary(trials)]
    page = arguments.out / "report.html"
    sections: list[Section] = [report.OPEN_LOOP, *tables, report.speeds(trials)]
    write_report(page, f"Replay of {source.path.name}", trials, sections)
    print(*(table.text() for table in tables), f"wrote {page}", sep="\n\n")
    return 0


def _given(bag: Bag, inputs: RecordedInputs, model: str, settings: dict[str, Any]) -> Table:
    rows = {}
    for name in ("people", *INPUTS):
        rows[name] = "none"
        if name in inputs.topics:
            rows[name] = bag.listing([inputs.topics[name]])
        elif name in INPUTS and (unused := bag.topics(INPUTS[name][0])):
            rows[name] += f"; --{name} could take {', '.join(unused)}"
    if inputs.route:
        rows["goal"] += f"; so up to {LOOK_AHEAD:g} m further along where the robot went"
    rows["model"] = model
    rows["settings"] = ", ".join(f"{k}={value}" for k, value in settings.items()) or "the defaults"
    note = f"The {inputs.people.describe()}." if inputs.people else ""
    return Table("Inputs", ("input", "source"), list(rows.items()), note)
