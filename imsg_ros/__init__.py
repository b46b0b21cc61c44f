"""A crowd planner built on inverse mixed strategy games."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from imsg_ros.game.brne import solve_game
    from imsg_ros.interface.plan import Plan, Players, RobotState, Status
    from imsg_ros.interface.settings import Settings
    from imsg_ros.model.model import Forecast, Model
    from imsg_ros.planner.planner import Planner
    from imsg_ros.training.from_arrays import train

__version__ = "0.1.0"
__all__ = [
    "Forecast",
    "Model",
    "Plan",
    "Planner",
    "Players",
    "RobotState",
    "Settings",
    "Status",
    "solve_game",
    "train",
]

_HOMES = {
    "Forecast": "model.model",
    "Model": "model.model",
    "Plan": "interface.plan",
    "Planner": "planner.planner",
    "Players": "interface.plan",
    "Settings": "interface.settings",
    "RobotState": "interface.plan",
    "Status": "interface.plan",
    "solve_game": "game.brne",
    "train": "training.from_arrays",
}


def __getattr__(name: str) -> Any:
    # Importing JAX takes a second, which `imsg --help` and `imsg inspect` need not wait for.
    if name not in _HOMES:
        raise AttributeError(f"module 'imsg_ros' has no attribute {name!r}")
    return getattr(import_module(f"imsg_ros.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
