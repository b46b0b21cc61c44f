"""The rollouts' model of the shield must stay near to the shield itself."""

import numpy as np

from imsg_ros import Settings
from imsg_ros.planning.jit.foreseen_shield import Walkers, allowed_speed
from imsg_ros.robot.motion_model import BaseState, KinematicLimits, Twist
from imsg_ros.safety.shield import Hazards, guard


def test_it_foresees_most_vetoes_and_few_others():
    random, settings, verdicts = np.random.default_rng(0), Settings(), []
    limits, one = KinematicLimits.of(settings), np.ones(1)
    for _ in range(600):
        speed, delay = random.uniform(0.1, 1.0), random.choice([0.1, 0.2])
        place, walk = random.uniform((0.65, 0.3), 1.5) * np.exp(2j * np.pi * random.random(2))
        start = BaseState(speed * delay, 0.0, 0.0, Twist(speed))
        hazards = Hazards(np.empty(0, complex), place * one, walk * one, 0 * one, one / 4, one)
        _, threat = guard(start.twist, Twist(), start, delay, limits, settings.body, hazards)
        walkers = Walkers(
            *np.array([place.real, place.imag, walk.real, walk.imag, 0.55, 1])[:, None]
        )
        foreseen, _ = allowed_speed(start, (1.0, 0.0), walkers, delay, limits.acceleration)
        verdicts.append((threat is not None, foreseen.item() < speed))
    vetoed, foreseen = np.array(verdicts).T
    assert vetoed.sum() > 80
    assert foreseen[vetoed].mean() > 0.85
    assert vetoed[foreseen].mean() > 0.85
