"""The node's own input handling, driven from a bag."""
