"""What the methods' names and the cost terms mean, for a reader who has only the page."""

import re
from collections.abc import Sequence

from imsg_ros.benchmark.trial import Trial

# By the name in lower case, without its noise or options.
METHODS = {
    "ours": "this package's planner",
    "planner_node": "this package's planner, as a ROS 2 node",
    "game-off": "our planner without its game",
    "published": "the paper's method and nothing else",
    "cvae": "the paper's method without its game",
    "paper-model": "our planner with a model of the paper's size",
    "gt": "ground truth: the robot plays the other agents' own game, knowing all their costs",
    "oracle": "it plays the agents' own game, but must guess how selfish each one is",
    "blind": "it drives to its goal and ignores everybody",
    "orca": "a baseline: optimal reciprocal collision avoidance",
    "mpc": "a baseline: a sampling controller that expects people to walk straight on",
}
COSTS = {
    "progress": "time lost beside the quickest candidate",
    "detour": "distance driven the wrong way",
    "path": "distance from the route",
    "steering": "turning, and changing the turn or the speed",
    "consistency": "distance from the last plan",
    "obstacles": "nearing a wall or somebody who stands",
    "collision_risk": "the risk of touching somebody who ignores the robot",
    "crowding": "how thick the walkers are along its way",
    "close_pass": "passing somebody close and fast",
    "wrong_side": "meeting an oncoming walker on the unusual side",
    "intrusion": "passing between people who walk together",
    "learned": "the model's cost of each encounter, learned from how people treat each other",
    "yielder_risk": "overlapping somebody who is expected to give way",
}


def method_meaning(name: str) -> str:
    """Empty for a planner of the user's own, which is `package.module:Factory`."""
    known = re.fullmatch(r"([\w-]+)(\(.*\))?([: ][^:]*=.*)?", name.lower())
    return METHODS.get(known[1], "") if known else ""


def terms(trials: Sequence[Trial]) -> dict[str, str]:
    """The cost terms of these trials that have an explanation."""
    return {name: COSTS[name] for trial in trials for name in trial.cost_names if name in COSTS}
