"""Stage 3: from a goal or a path to the local reference."""
