"""Starting the nodes as child processes, where no robot can hear them."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

PARTING_SECONDS = 20.0  # for a node to write its results


def loopback() -> dict[str, str]:
    """Environment variables that keep DDS on this machine."""
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1", "ROS_DISCOVERY_SERVER": ""}
    return {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }


def private_network() -> dict[str, str]:
    """`loopback`, in a domain that the user does not use."""
    # Domains from 215 to 231 are valid on Linux, and unusual on robots.
    domains = [str(n) for n in range(215, 232) if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    return loopback() | {"ROS_DOMAIN_ID": domains[os.getpid() % len(domains)]}


@contextmanager
def running(
    name: str,
    namespace: str,
    parameters: Mapping[str, Any],
    environment: Mapping[str, str],
    **options: Any,
) -> Iterator[subprocess.Popen]:
    """Run a node with a `/clock` of its namespace's own, and end it afterwards."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml") as file:
        # JSON is YAML, and its quotes keep a folder named `1` or `a: b` text.
        json.dump({"/**": {"ros__parameters": parameters}}, file, ensure_ascii=False)
        file.flush()
        command = [sys.executable, "-m", "imsg_ros.ros", name, "--ros-args"]
        command += ["--params-file", file.name, "-r", f"__ns:={namespace}"]
        command += ["-r", f"/clock:={namespace}/clock"]
        process = subprocess.Popen(command, env={**os.environ, **environment}, **options)
        try:
            yield process
        finally:
            end(process)


def end(process: subprocess.Popen) -> None:
    process.terminate()
    try:
        process.wait(PARTING_SECONDS)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()
