"""How a model is trained."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from imsg_ros.data.recording import Recording
from imsg_ros.support.errors import InputError

LIKELIHOODS = ("likelihood", "response")  # these score whole windows, as they were recorded
COST_LOSSES = (*LIKELIHOODS, "paper", "forecast")
# What a user may set, with its least and greatest value.
OPTIONS = {
    "steps": (0, 10**7, "gradient steps for the CVAE; 0 keeps that of the starting model"),
    "cost_steps": (0, 10**7, "gradient steps for the cost"),
    "cost_samples": (4, 200, "samples an agent while the cost is learned"),
    "learning_rate": (1e-6, 0.1, "of the CVAE"),
    "cost_batch": (1, 1000, "games in one of the cost's steps"),
    "cost_learning_rate": (1e-6, 1, "of the cost"),
    "noise": (0, 1, "metres of noise added once to every recorded position"),
    "jitter": (0, 1, "the most tracker noise to expect in a history, in metres"),
    "clean": (0, 0.99, "share of histories left without that noise"),
    "goal_share": (0, 1, "share of windows in which the network is told the goal"),
    "centring": (0, 10, "weight of the error of the mean in the CVAE's loss"),
    "variety": (
        0,
        1,
        "share of windows replayed faster, slower, straighter, or with a stop, start or turn",
    ),
    "dodges": (0, 1, "share of windows given an abrupt change of velocity"),
    "seed": (0, 2**31 - 1, "of everything random"),
}


@dataclass(frozen=True)
class TrainingConfig:
    steps: int = 10_000  # of the CVAE; with none, it stays as it is
    batch: int = 128  # windows
    learning_rate: float = 2e-3
    cost_steps: int = 200
    cost_batch: int = 16  # scenes
    cost_learning_rate: float = 6e-2
    cost_samples: int = 32  # an agent
    noise: float = 0.0  # m, added once to every recorded position
    jitter: float = 0.12  # m, the most noise added afresh to a history
    clean: float = 0.45  # the share of histories left without it
    goal_share: float = 0.2  # of windows whose goal is told: a planner knows only the robot's
    centring: float = 0.6  # the weight of the error of the samples' mean
    variety: float = 0.35  # the share of windows replayed at another speed or with a manoeuvre
    seed: int = 0
    dodges: float = 0.0  # the share of windows given an abrupt change of velocity at about now
    cost_loss: str = "likelihood"  # one of `COST_LOSSES`

    def __post_init__(self) -> None:
        for name, (low, high, _) in OPTIONS.items():
            value, whole = getattr(self, name), isinstance(getattr(TrainingConfig, name), int)
            if not (isinstance(value, Integral if whole else Real) and low <= value <= high):  # type: ignore[operator]
                noun = "a whole number" if whole else "a number"
                raise InputError(f"{name} must be {noun} from {low} to {high}, not {value!r}")
        if self.cost_loss not in COST_LOSSES:
            wanted = ", ".join(COST_LOSSES)
            raise InputError(f"cost_loss must be one of {wanted}, not {self.cost_loss!r}")


FOR_PEOPLE = TrainingConfig()
# Simulated agents follow one exact law, which other speeds and manoeuvres would only blur.
FOR_DEMONSTRATIONS = TrainingConfig(clean=0.3, goal_share=0.5, centring=0.0, variety=0.05)
# 50 epochs of the paper's 16,900 windows, and 10 of its 3,380 scenes.
OF_THE_PAPER = TrainingConfig(
    26_400, 32, 1e-4, 700, 48, 1e-4, 100, jitter=0.0, goal_share=0.5, variety=0.0, cost_loss="paper"
)


# Its likelihood needs no synthetic dodges to be wide enough, and real ones have a cause in view.
AMONG_NEIGHBOURS = TrainingConfig(8000, 256, 4e-3, clean=0.2, variety=0.15, dodges=0.05)
_SOCIAL = (AMONG_NEIGHBOURS, replace(AMONG_NEIGHBOURS, goal_share=0.5, variety=0.05, dodges=0))
# For each architecture: on recordings of people, and on demonstrations.
USUAL = {
    "social": _SOCIAL,
    "flow": _SOCIAL,
    "fast": (FOR_PEOPLE, FOR_DEMONSTRATIONS),
    "paper": (OF_THE_PAPER, OF_THE_PAPER),
}


def for_fine_tuning(config: TrainingConfig) -> TrainingConfig:
    """Fewer and smaller steps, which keep most of what the model knew."""
    return replace(
        config,
        steps=min(config.steps, 1500),
        learning_rate=config.learning_rate / 4,
        cost_steps=min(config.cost_steps, 40),
        cost_batch=min(config.cost_batch, 8),
        cost_learning_rate=config.cost_learning_rate / 4,
    )


def are_demonstrations(recordings: Sequence[Recording]) -> bool:
    return all(track.goal is not None for recording in recordings for track in recording.tracks)


def usual_architecture(recordings: Sequence[Recording]) -> str:
    """For demonstrations, as in the paper, only the game knows of the other agents."""
    return "fast" if are_demonstrations(recordings) else "social"


def usual_config(
    architecture: str, recordings: Sequence[Recording], has_start: bool, options: Mapping[str, Any]
) -> TrainingConfig:
    """With these `options` changed. A cost that is learned alone gets its full schedule."""
    config = USUAL[architecture][are_demonstrations(recordings)]
    keeps_nominal = options.get("steps") == 0
    if keeps_nominal and not has_start:
        raise InputError("with 0 steps the CVAE stays as it is, so give a model to start from")
    return replace(
        for_fine_tuning(config) if has_start and not keeps_nominal else config, **options
    )
