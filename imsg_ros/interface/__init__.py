"""What the planner is told and what it answers: the types that all five stages share."""
