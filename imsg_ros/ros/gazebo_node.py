"""`gazebo_node`: the people of Gazebo's lobby, and the robot's trips across it. It scores those."""

import math
from dataclasses import replace
from pathlib import Path

from rclpy.node import Node

from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.report.crowds import write_findings
from imsg_ros.benchmark.report.sweep import Sweeps
from imsg_ros.benchmark.runner import conclude
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.tuning_file import OURS
from imsg_ros.navigation.settings import GazeboSettings
from imsg_ros.ros import parameters
from imsg_ros.ros.gazebo.stage import Stage
from imsg_ros.ros.harness.summary import outcome
from imsg_ros.ros.process import Interruption, Spin
from imsg_ros.simulation.gazebo.world import GazeboLobby

SCENARIO = "gazebo"


def serve(node: Node, spin: Spin, interruption: Interruption) -> int:
    settings = parameters.declare(node, GazeboSettings)
    parameters.warn_of_unknown_parameters(node)
    lobby = GazeboLobby(settings.seed, settings.trials)
    stage, out = Stage(node, spin, interruption, lobby), Path(settings.out).expanduser()
    trials: list[Trial] = []
    log = node.get_logger().info
    try:
        while not settings.trials:
            stage.step(with_goal=False)
        out.mkdir(parents=True, exist_ok=True)
        while not (stage.command.linear.x or stage.command.angular.z):  # The planner is starting.
            stage.step(with_goal=True)
        lobby.start_clock()
        while not trials or lobby.next_goal():
            trials.append(_trip(stage, lobby, len(trials) + 1))
            log(f"trip {len(trials)} of {settings.trials}: {outcome(trials[-1])}")
    except KeyboardInterrupt:
        return 130
    finally:
        if trials:
            print(_report(out, trials, settings), flush=True)
    return 0


def _trip(stage: Stage, lobby: GazeboLobby, number: int) -> Trial:
    """The report tells trials apart by their seeds, so the trip's number stands there."""
    recorder = Recorder(OURS, SCENARIO, number, lobby.settings, lobby.walls)
    while not lobby.finished:
        command = (stage.command.linear.x, stage.command.angular.z)
        recorder.add(lobby.time, lobby.robot, lobby.people, lobby.goal, command=command)
        stage.step(with_goal=True)
    trial = conclude(recorder, lobby)
    unknown = {"shielded": math.nan}  # A command does not tell.
    return replace(trial, scores=trial.scores | unknown)


def _report(out: Path, trials: list[Trial], settings: GazeboSettings) -> str:
    conditions = {"suite": "ros", "robot": "Gazebo", "tuning": False, "lobby": settings.seed}
    notes = [f"The lobby is that of seed {settings.seed}. A trial's seed is its trip's number."]
    details = {"conditions": conditions, "skipped": notes, "first_seed": 1}
    text = write_findings(out, trials, [OURS], Sweeps(), details)
    return f"\n{text}\n\nPlay the trips: {out.resolve() / 'report.html'}"
