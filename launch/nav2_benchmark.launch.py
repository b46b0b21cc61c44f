"""Trials in simulated crowds with your Nav2, under the planner or under Nav2's own controller.

It resumes from the trials in `out`, and reports every label there that has run the same episodes.
"""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import GroupAction, LogInfo, SetEnvironmentVariable
from launch_ros.actions import SetParameter

from imsg_ros.interface.tuning_file import OURS
from imsg_ros.ros.harness.subprocesses import private_network
from imsg_ros.ros.launching import (
    as_parameters,
    described,
    essential,
    failing_with_any_process,
    substituting,
    whole_number,
)
from imsg_ros.ros.nav2 import launch_actions, parameters, simulated
from imsg_ros.ros.nav2.bringup import write_nav2_files, write_parameters
from imsg_ros.support.errors import InputError

CONFIG = Path(__file__).parents[1] / "config"
ARGUMENTS = {
    "params_file": ("", "Nav2's parameter file; by default nav2_bringup's"),
    "controller": ("imsg", "imsg for the planner, or nav2 for the controller in params_file"),
    "label": ("", "Its name in the report; by default ours or Nav2"),
    "scenario": ("corridor", "Rows or groups of the crowds suite, with commas between them"),
    "trials": ("10", "How many trials to run of each row"),
    "seed": ("1000", "Seed of the first trial"),
    "people_source": ("scan", "Where the planner has people from: scan, tracker or both"),
    "imsg_params_file": ("", "The planner's parameter file; what it leaves out comes from Nav2's"),
    "nav2_launch_file": ("", "Your own launch file for Nav2, with no map server or localisation"),
    "out": ("results/nav2", "Folder for the trials, the results and the report"),
    "domain": ("", "A ROS domain that nothing else uses; by default one from 215 to 231"),
    "rviz": ("false", "Show it in RViz"),
}
CONTROLLERS = {"imsg": ("planner_in_nav2", OURS), "nav2": ("nav2", "Nav2")}  # driver and label
# The heartbeats that would report a server's crash take a large share of the processor.
BONDS = ("bond_timeout", "bond_heartbeat_period")
TIMEOUT = 60.0  # s; a whole Nav2 is slow to start on a small computer


def actions(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    if given["controller"] not in CONTROLLERS:
        raise InputError(f"controller must be imsg or nav2, not {given['controller']!r}")
    driver, label = CONTROLLERS[given["controller"]]
    # Nav2's files name topics such as /scan, so only a domain keeps it from a real robot.
    network = private_network()
    if given["domain"]:
        network["ROS_DOMAIN_ID"] = str(whole_number(given, "domain"))
    context.launch_configurations.update(
        use_sim_time="True", namespace="", use_keepout_zones="False", use_speed_zones="False"
    )
    expanded = parameters.expanded(launch_actions.read_nav2(given), substituting(context))
    nav2, stated, started = simulated.fitted(expanded), {}, []
    if given["controller"] == "imsg":
        stated = {"command_delay": simulated.BASE.command_delay, "require_scan": True}
        stated["watchdog_timeout"] = TIMEOUT  # The world waits for a late step.
        stated |= launch_actions.read_planners(given, "/") | {"use_sim_time": True}
        topics = {"people": "people", "scan": "scan", "cmd_vel": "cmd_vel_nav"}
        started = launch_actions.planner(nav2, stated, "/", topics)

    def write(folder: Path, distro: str) -> Path:
        if given["controller"] == "imsg":
            return write_nav2_files(nav2, CONFIG, folder, distro)
        return write_parameters(nav2, folder)

    simulator = {name: given[name] for name in ("scenario", "people_source", "out")}
    simulator |= {name: whole_number(given, name) for name in ("trials", "seed")}
    simulator |= {"driver": driver, "label": given["label"] or label, "resume": True}
    simulator |= {"fingerprint": simulated.fingerprint(nav2, stated), "planner_timeout": TIMEOUT}
    unbonded = [SetParameter(name, 0.0) for name in BONDS]
    return [
        *(SetEnvironmentVariable(name, value) for name, value in network.items()),
        LogInfo(msg=f"the nodes run with ROS_DOMAIN_ID={network['ROS_DOMAIN_ID']}"),
        failing_with_any_process(),  # or a server's crash would be scored as trials that fail
        GroupAction([*unbonded, *launch_actions.bringup(context, given, write)]),
        *started,
        launch_actions.rviz(CONFIG, nav2, "/", use_sim_time=True),
        essential("simulator_node", parameters=[as_parameters(simulator)]),
    ]


def generate_launch_description() -> LaunchDescription:
    return described(ARGUMENTS, actions)
