"""Stage 5: the last word on each command."""
