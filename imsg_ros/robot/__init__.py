"""Stage 1: the motion model, the commands in flight, and what the base really does."""
