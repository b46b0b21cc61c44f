"""`Planner`: the gate for its inputs, its state, and the five stages in order."""
