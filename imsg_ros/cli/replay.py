"""Run the node's code over a recorded run, and write a playable report of what it would have done.

The bag needs odometry, a tracker's people or a laser to find them in, and /tf if their frames
differ. With no recorded goal or path, the goal is where the robot went. Topics are found by type;
name one to choose it, or none to leave that input out.
"""

import argparse
from pathlib import Path
from typing import Any

from imsg_ros.benchmark.report.html import Section, Table, write_run_report
from imsg_ros.data.formats.bag.reader import open_bag
from imsg_ros.data.source import Source
from imsg_ros.navigation.topics import TOPICS
from imsg_ros.replay import parameters, report
from imsg_ros.replay.bag_source import INPUTS, BagPlayer, find_commands, find_topics, flag
from imsg_ros.replay.base_report import base_report
from imsg_ros.replay.recorded_route import LOOK_AHEAD
from imsg_ros.replay.run import steps, trials
from imsg_ros.sensors.detections import ONE_PERSON
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG", help="a ROS 1 or ROS 2 bag: its file, folder or zip")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for report.html")
    parser.add_argument("--model", help="a bundled model's name, or a file (pedestrians)")
    parser.add_argument(
        "--params", type=Path, metavar="FILE", help="the node's parameter file, such as robot.yaml"
    )
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any of the node's parameters, over --params; `planner_node --help` explains them",
    )
    parser.add_argument(
        "--cmd-vel", metavar="TOPIC", help="the recorded commands, which show the base's limits"
    )
    parser.add_argument("--people", metavar="TOPIC", help="of any tracker's type")
    for name, (topic, _) in INPUTS.items():
        several = name == "scan"
        parser.add_argument(
            flag(name),
            metavar="TOPIC",
            action="append" if several else "store",
            help=f"of the type {' or '.join(TOPICS[topic])}" + "; once for each sensor" * several,
        )


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as max_speed=0.6")
    return name, parameters.from_text(name, value)


def run(arguments: argparse.Namespace) -> int:
    values = parameters.from_file(arguments.params) if arguments.params else {}
    values |= dict(arguments.set) | ({"model": arguments.model} if arguments.model else {})
    settings, of_planner = parameters.checked(values)
    source = Source(Path(arguments.bag), arguments.bag).with_own_options()
    if len(source.topics) > 1:
        raise InputError(f"{source.name}: the node takes its people from one topic")
    with open_bag(source) as bag:
        people = arguments.people or next(iter(source.topics), None)
        people = "none" if values.get("people_source") == "scan" else people
        topics = find_topics(bag, vars(arguments) | {"people": people}, settings.more_scan_topics)
        commands = find_commands(bag, arguments.cmd_vel)
        arguments.out.mkdir(parents=True, exist_ok=True)
        notes = list(bag.warnings)
        if "people" not in topics and people != "none":
            values["people_source"] = of_planner["people_source"] = "scan"
            notes.append("no topic is a tracker's, so people_source is scan")
        if values.get("people_source") == "scan":
            mute = False
        elif "people" in topics:  # A type that holds one person cannot say that it sees nobody.
            mute = (
                bag.types[topics["people"][0]] == ONE_PERSON and "silent_when_empty" not in values
            )
        else:
            mute = "silent_when_empty" not in dict(arguments.set)
        if mute:
            values["silent_when_empty"] = of_planner["silent_when_empty"] = True
            notes.append("no message here says that the way is clear, so silent_when_empty is on")
        base = [base_report(bag, commands, topics["odom"][0])] if commands else []
        for section in base:  # at once, for those who want no more than this
            print(section.text(), end="\n\n", flush=True)
        source.note("loading the planner, which compiles the first time")
        from imsg_ros.planner.planner import Planner

        # The recorded base obeyed other commands, so it must not be judged by the planner's.
        of_planner["watch_base"] = False
        planner = Planner.load(settings.model, **of_planner)
        player = BagPlayer(bag, topics, planner, settings)
        replayed = progress(steps(player), "Replaying", player.expected_steps)
        parts = list(trials(replayed, planner.settings, source.path.name))
        moments = report.slowings(parts)
        tables = [_given(player, values, notes), report.summary(parts, moments)]
    page = arguments.out / "report.html"
    sections: list[Section] = [
        report.OPEN_LOOP,
        report.speeds(parts, moments),
        *tables[::-1],
        *base,
    ]
    write_run_report(page, f"Replay of {source.path.name}", parts, moments, sections)
    print(*(table.text() for table in tables), f"wrote {page}", sep="\n\n")
    return 0


def _given(player: BagPlayer, values: dict[str, Any], notes: list[str]) -> Table:
    bag, topics, rows = player.bag, player.topics, {}
    taken = {topic for chosen in topics.values() for topic in chosen}
    for name in ("people", *INPUTS):
        rows[name] = bag.listing(topics.get(name, ()))
        suitable = bag.topics(TOPICS[INPUTS[name][0]]) if name in INPUTS else []
        unused = [topic for topic in suitable if topic not in taken]
        if unused and (name == "scan" or name not in topics):
            rows[name] += f"; {flag(name)} could take {', '.join(unused)}"
    if player.route:
        rows["goal"] += f"; so up to {LOOK_AHEAD:g} m further along where the robot went"
    elif "goal" not in topics:
        rows["goal"] += "; so each path is driven to its end, as by follow_path"
    rows["model"] = player.navigator.settings.model
    usual = parameters.DEFAULTS | {"model": rows["model"]}
    changed = [f"{name}={value}" for name, value in values.items() if value != usual[name]]
    rows["settings"] = ", ".join(changed) or "the defaults"
    if player.clock.topic:
        notes.append(
            f"the stamps are {player.clock.first_offset:+.1f} s from the recorder's clock, so the "
            f"time is taken from {player.clock.topic}; the node stops unless its clock fits them"
        )
    if player.ignored_classes:
        notes.append(f"not in person_classes are {', '.join(sorted(player.ignored_classes)[:20])}")
    note = f"Note: {'; '.join(notes)}." if notes else ""
    return Table("Inputs", ("input", "source"), list(rows.items()), note)
