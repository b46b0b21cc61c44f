"""From observations to a command."""
