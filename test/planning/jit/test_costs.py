import re
from functools import partial
from pathlib import Path

import jax

from imsg_ros.interface.tuning import Tuning
from imsg_ros.planning.jit import costs
from imsg_ros.planning.jit.control_flow import cpu_options
from imsg_ros.planning.jit.step import plan_step

DOCS = Path(__file__).parents[3] / "docs"


def test_the_manuals_new_cost_term_moves_the_plan(planner, monkeypatch):
    before = planner.step(0, (0, 0, 0, 1), {}, (10, 0))
    (example,) = re.findall(
        r"```python\n(.*?)```", (DOCS / "architecture.md").read_text("utf-8"), re.S
    )
    monkeypatch.setattr(costs, "TERMS", list(costs.TERMS))
    exec(example, dict(vars(costs)))
    _, model, size, *arrays = planner._method.last_call
    after = jax.jit(partial(plan_step, model, size), compiler_options=cpu_options())(*arrays)
    assert abs(before.trajectory[:, 1]).max() < 0.05
    assert after.plan[:, 1].min() < -0.3
    assert dict(zip(costs.term_names(), after.costs, strict=True))["keep_right"] > 0


def test_the_manual_lists_every_term_and_weight():
    table = (DOCS / "method.md").read_text("utf-8").partition("## The cost terms")[2]
    assert re.findall(r"^\| `(\w+)` \|", table, re.M) == costs.term_names()
    assert [name for name in Tuning._fields if f"`{name}`" not in table] == []
