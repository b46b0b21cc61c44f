"""Nav2's `speed_limit`, which its speed zones publish."""

import math
from dataclasses import fields
from typing import Any, NamedTuple

from imsg_ros.interface.settings import Settings
from imsg_ros.support.errors import InputError

# Nav2's MPPI controller scales all three alike, which keeps the shapes of its turns.
SPEEDS = ("max_speed", "max_lateral_speed", "max_turn_rate")
_LOWEST = {f.name: f.metadata["spec"].limits[0] for f in fields(Settings) if f.name in SPEEDS}


class SpeedLimit(NamedTuple):
    value: float = 0.0  # Zero lifts the limit.
    percentage: bool = False  # of `max_speed`; otherwise m/s

    @staticmethod
    def of(message: Any) -> "SpeedLimit":
        if not 0 <= message.speed_limit <= math.inf:
            raise InputError(f"{message.speed_limit:g} is no speed")
        return SpeedLimit(float(message.speed_limit), bool(message.percentage))

    def speeds(self, own: Settings) -> dict[str, float]:
        """The robot's top speeds under this limit, which never raises them."""
        whole = 100.0 if self.percentage else own.max_speed
        share = min(self.value / whole, 1.0) if self.value else 1.0
        return {name: max(share * getattr(own, name), _LOWEST[name]) for name in SPEEDS}

    def __str__(self) -> str:
        return f"{self.value:g} {'%' if self.percentage else 'm/s'}" if self.value else "none"
