"""Asks Nav2's velocity smoother for its limits, if it is what listens to `cmd_vel`."""

import math
import time
from dataclasses import asdict
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

from imsg_ros.interface.settings import Settings
from imsg_ros.ros.io.cmd_vel import TOPIC
from imsg_ros.ros.nav2.parameters import SMOOTHER_PARAMETERS, disagreements, smoother_limits

PERIOD = 2.0  # s between questions, since its limits can change while it runs


class SmootherCheck:
    def __init__(self, node: Node) -> None:
        self.problem = ""
        self._node = node
        self._limits: dict[str, float] = {}
        self._clients: dict[str, Any] = {}
        self._asked_at = -math.inf
        self._question: tuple[Any, Any] | None = None

    def adapt(self, settings: Settings) -> None:
        name = self._smoother()
        if name is None:
            self._limits = {}
        elif time.monotonic() - self._asked_at > PERIOD:
            self._ask(name)
        self.problem = "; ".join(disagreements(asdict(settings), self._limits))

    def _smoother(self) -> str | None:
        for listener in self._node.get_subscriptions_info_by_topic(TOPIC):
            if "velocity_smoother" in listener.node_name:
                return f"{listener.node_namespace.rstrip('/')}/{listener.node_name}"
        return None

    def _ask(self, name: str) -> None:
        if name not in self._clients:
            self._clients[name] = self._node.create_client(GetParameters, f"{name}/get_parameters")
        client = self._clients[name]
        if not client.service_is_ready():
            return
        if self._question is not None:  # or one that is never answered would be kept for ever
            self._question[0].remove_pending_request(self._question[1])
        self._asked_at = time.monotonic()
        answer = client.call_async(GetParameters.Request(names=list(SMOOTHER_PARAMETERS)))
        answer.add_done_callback(self._read)
        self._question = (client, answer)

    def _read(self, answer: Any) -> None:
        # There are no values until the smoother has been configured.
        lists = [list(value.double_array_value) for value in answer.result().values]
        self._limits = smoother_limits(dict(zip(SMOOTHER_PARAMETERS, lists, strict=False)))
