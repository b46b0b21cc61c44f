"""The benchmark's two nodes, for a machine without `ros2 launch`."""

import os
import time
from dataclasses import asdict

from imsg_ros.navigation.settings import CIRCLE_MODELS, NodeSettings, SimulatorSettings
from imsg_ros.ros.harness.subprocesses import end, private_network, running
from imsg_ros.simulation.circle.world import CircleWorld
from imsg_ros.support.errors import InputError


def run_demo(model: str, simulator_settings: SimulatorSettings, method: str = "default") -> None:
    """Run both nodes until either ends. The simulator prints the results."""
    namespace, network = f"/imsg_demo_{os.getpid()}", private_network()
    has_own_model = simulator_settings.is_circle or method == "published"
    planner_settings = asdict(CircleWorld.settings) | {
        "model": model or (CIRCLE_MODELS[method] if has_own_model else NodeSettings.model),
        "method": method,
        "people_source": simulator_settings.people_source,
        "require_scan": not simulator_settings.is_circle,
        "use_sim_time": True,
        "lockstep": not simulator_settings.real_time,
        "cmd_vel_type": "TwistStamped",
    }
    with (
        running("planner_node", namespace, planner_settings, network) as planner,
        running("simulator_node", namespace, asdict(simulator_settings), network) as simulator,
    ):
        while planner.poll() is None and simulator.poll() is None:
            time.sleep(0.1)
        name, first = "simulator_node", simulator
        if simulator.poll() is None:
            name, first = "planner_node", planner
        end(simulator)
    if simulator.returncode:
        raise InputError(f"{name} ended with status {first.returncode} before the trials did")
