"""Print the versions, the device and the measured step time, and what is missing, with its remedy.

The exit status is 1 only if the planner itself cannot run.
"""

import argparse
import os
import platform
import statistics
import time
from importlib import import_module, metadata
from typing import NamedTuple

from imsg_ros import __version__
from imsg_ros.support.console import table

STEPS = 30
STEP_BUDGET_MS = 50.0  # half of the node's period
CORE_MODULES = (
    "jax",
    "jaxlib",
    "flatbuffers",
    "flax",
    "numpy",
    "scipy",
    "safetensors",
    "transforms3d",
)
CORE = "pip install . in the checkout"
TOOLS = "pip install '.[tools]' in the checkout"


class Part(NamedTuple):
    module: str
    purpose: str
    remedy: str


def from_ros(module: str, purpose: str, package: str) -> Part:
    distro = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
    return Part(module, purpose, f"with ROS 2: apt install ros-{distro}-{package}")


def parts() -> list[Part]:
    return [
        *(Part(name, "the planner", CORE) for name in CORE_MODULES),
        Part("rclpy", "the nodes", "source ROS 2's setup file; without ROS, pip install '.[ros]'"),
        from_ros("launch_ros", "ros2 launch", "ros2launch"),
        from_ros("tf2_ros", "frames beyond the odometry's two", "tf2-ros-py"),
        from_ros("nav2_msgs.action", "the follow_path action", "nav2-msgs"),
        from_ros("nav2_common.launch", "nav2.launch.py", "nav2-bringup"),
        from_ros("vision_msgs.msg", "trackers that send Detection3DArray", "vision-msgs"),
        Part("zed_msgs.msg", "ZED cameras", "source the workspace of the camera's driver"),
        Part("people_msgs.msg", "trackers that send People", "source the tracker's workspace"),
        Part("optax", "imsg train", TOOLS),
        Part("rosbags", "reading bags", TOOLS),
        Part("matplotlib", "plots in reports", TOOLS),
        Part("pyrvo", "the crowds benchmark", TOOLS),
    ]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", default="pedestrians", help="the model to time (default: %(default)s)"
    )
    parser.add_argument(
        "--device",
        choices=("auto", "cpu", "gpu"),
        default="auto",
        help="where to time it (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"imsg_ros {__version__} on Python {platform.python_version()}, {machine}\n")
    rows = [_inspect(part) for part in parts()]
    print(table(["Package", "Version", "Needed for", "Remedy"], rows), flush=True)
    if any(remedy == CORE for *_, remedy in rows):
        print("\nThe planner cannot run until those that it needs are installed.")
        return 1
    print(f"\nLoading the model {arguments.model}; the first time, this compiles.", flush=True)
    _time_planner(arguments.model, arguments.device)
    return 0


def _inspect(part: Part) -> list[str]:
    package = part.module.partition(".")[0]
    try:
        import_module(part.module)
    except Exception as error:  # A broken installation can raise anything.
        absent = isinstance(error, ModuleNotFoundError) and error.name in (package, part.module)
        state = "missing" if absent else f"broken: {error}".splitlines()[0]
        return [package, state, part.purpose, part.remedy]
    try:
        return [package, metadata.version(package), part.purpose, ""]
    except metadata.PackageNotFoundError:
        return [package, "installed", part.purpose, ""]


def _time_planner(model: str, device: str) -> None:
    from imsg_ros.planner.planner import Planner

    planner = Planner.load(model, device=device)
    print(f"Device: {planner.device.platform} ({planner.device.device_kind})")
    if planner.device.platform == "cpu" and device == "auto":
        print("JAX finds no GPU, and none is needed. docs/robot.md says how to use one.")
    for count in (4, 20):
        planner.reset()
        times = []
        for step in range(STEPS):
            now = 0.1 * step
            people = {n: (6.0 + n // 4 - now, 1.2 * (n % 4) - 1.8) for n in range(count)}
            started = time.perf_counter()
            planner.step(now, (0.5 * now, 0.0, 0.0, 0.5), people, (10.0, 0.0))
            times.append(1000 * (time.perf_counter() - started))
        median = statistics.median(times)
        print(f"Step time with {count} people: median {median:.1f} ms, worst {max(times):.1f} ms")
    if median > STEP_BUDGET_MS:
        print("That is slow for ten steps a second. Free a core, or lower `samples`.")
