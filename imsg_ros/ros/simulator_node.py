"""`simulator_node`: the paper's benchmark, or a crowd, behind standard topics. It scores trials."""

from pathlib import Path

from rclpy.node import Node

from imsg_ros.benchmark.baselines.paper import GroundTruth
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.benchmark.trial import Trial
from imsg_ros.navigation.settings import CIRCLE, SimulatorSettings
from imsg_ros.ros import parameters
from imsg_ros.ros.harness.summary import outcome, write_summary
from imsg_ros.ros.process import Interruption, Spin
from imsg_ros.ros.simulator.driver import Driver
from imsg_ros.ros.simulator.topic_driver import TopicDriver
from imsg_ros.simulation.circle.world import CircleWorld
from imsg_ros.simulation.world import World
from imsg_ros.support.errors import InputError, require
from imsg_ros.support.runtime import prepare_jax


def serve(node: Node, spin: Spin, interruption: Interruption) -> int:
    settings = parameters.declare(node, SimulatorSettings)
    parameters.warn_of_unknown_parameters(node)
    Path(settings.out).expanduser().mkdir(parents=True, exist_ok=True)
    driver = _kind_of_driver(settings)(node, spin, interruption, settings)
    try:
        (_run_circle if settings.is_circle else _run_crowds)(node, driver, settings)
    except KeyboardInterrupt:
        return 130
    return 0


def _kind_of_driver(settings: SimulatorSettings) -> type[Driver]:
    if not settings.has_nav2:
        return TopicDriver
    require("psutil", "tools")
    try:
        from imsg_ros.ros.simulator.nav2_driver import Nav2Driver
    except ImportError as error:
        raise InputError(f"driver is {settings.driver}, which needs Nav2: {error}") from None
    return Nav2Driver


def _run_circle(node: Node, driver: Driver, settings: SimulatorSettings) -> None:
    prepare_jax()
    log = node.get_logger().info
    _ = CircleWorld(settings.seed).solution  # compiles
    trials: list[Trial] = []
    beside: list[Trial] = []
    try:
        for seed in range(settings.seed, settings.seed + settings.trials):
            trials += driver.drive(CircleWorld(seed, settings.noise), CIRCLE, seed)
            log(f"trial {len(trials)} of {settings.trials}: {outcome(trials[-1])}")
        world = CircleWorld(settings.seed, settings.noise)
        beside.append(run_trial(world, GroundTruth(world), "GT", CIRCLE, settings.seed))
    except KeyboardInterrupt:
        log(f"interrupted after {len(trials)} of {settings.trials} trials")
        raise
    finally:
        if trials:
            out = Path(settings.out).expanduser()
            print(write_summary(out, trials, settings, beside), flush=True)


def _run_crowds(node: Node, driver: Driver, settings: SimulatorSettings) -> None:
    from imsg_ros.ros.simulator.crowd_trials import CrowdTrials  # The circle needs no extra.

    def drive(world: World, scenario: str, seed: int) -> list[Trial]:
        trials = driver.drive(world, scenario, seed)
        for trial in trials:
            node.get_logger().info(f"{scenario}, seed {seed}: {outcome(trial)}")
        return trials

    crowds = CrowdTrials(settings)
    try:
        crowds.run(drive)
    finally:
        print(crowds.report(), flush=True)
