"""What fixes a model's shape."""

from dataclasses import dataclass
from numbers import Integral, Real

from imsg_ros.support.errors import InputError

ARCHITECTURES = ("social", "flow", "fast", "paper")
LIMITS = {
    "dt": (0.01, 2.0),
    "history": (2, 100),
    "horizon": (2, 200),
    "latent": (1, 64),
    "width": (1, 2048),
}


@dataclass(frozen=True)
class ModelSettings:
    dt: float = 0.1  # seconds between rows
    history: int = 10  # rows in, the last being now
    horizon: int = 30  # rows out, the first being one step from now
    latent: int = 4
    architecture: str = "fast"
    width: int = 128  # of the layers that read the past; the paper's are fixed

    def __post_init__(self) -> None:
        for name, (low, high) in LIMITS.items():
            value = getattr(self, name)
            kind, noun = (Real, "a number") if name == "dt" else (Integral, "a whole number")
            numeric = isinstance(value, kind)
            if isinstance(value, bool) or not (numeric and low <= value <= high):
                raise InputError(f"{name} must be {noun} from {low:g} to {high:g}, not {value!r}")
        if self.architecture not in ARCHITECTURES:
            wanted = ", ".join(ARCHITECTURES)
            raise InputError(f"architecture must be one of {wanted}, not {self.architecture!r}")
