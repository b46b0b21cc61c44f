import runpy
from pathlib import Path

import pytest

from imsg_ros import Model, train

pytest.importorskip("optax")
pytest.importorskip("matplotlib")
SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "recover_cost"))


@pytest.mark.parametrize("height", [SCRIPT["HEIGHT"], 0.0], ids=["a-hinge", "no-interaction"])
def test_the_inverse_game_finds_the_cost_that_the_scenes_were_drawn_with(height):
    start = Model.load("pedestrians")
    scenes = SCRIPT["draw_scenes"](start, height, 800)
    model = train(scenes, start=start, keep_nominal=True, cost_steps=150, cost_batch=32)
    learned = dict(zip(SCRIPT["GAPS"].round(2), SCRIPT["learned_curve"](model), strict=True))
    # A constant changes no equilibrium, and hardly any two pass nearer than 0.3 m.
    for gap in (0.3, 0.6, 0.9, 1.2):
        true = height * (1 - gap / SCRIPT["REACH"])
        assert learned[gap] - learned[2.0] == pytest.approx(true, abs=0.3 + 0.12 * height, rel=0.4)
