"""The real base: how it answers commands, and where it falls short of its settings."""
