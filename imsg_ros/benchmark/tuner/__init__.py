"""`imsg tune`: one objective and one search, for our planner and the baselines alike."""
