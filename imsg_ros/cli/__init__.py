"""The `imsg` command."""
