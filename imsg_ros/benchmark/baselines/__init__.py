"""The methods that the planner is compared with."""
