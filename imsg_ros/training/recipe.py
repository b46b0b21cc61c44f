"""How a model is trained."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    steps: int = 12_000  # of the CVAE
    batch: int = 128  # windows
    learning_rate: float = 2e-3
    cost_steps: int = 600
    cost_batch: int = 16  # scenes
    cost_learning_rate: float = 3e-2
    cost_samples: int = 32  # an agent
    noise: float = 0.0  # m, added once to every recorded position
    jitter: float = 0.12  # m, the most noise added afresh to a history
    variety: float = 0.5  # the share of windows replayed at another speed or with a manoeuvre
    seed: int = 0


RECIPES = {
    "fast": Recipe(),
    # 50 epochs of the paper's 16,900 windows, and 10 of its 3,380 scenes.
    "paper": Recipe(26_400, 32, 1e-4, 700, 48, 1e-4, 100, jitter=0.0, variety=0.0),
}
