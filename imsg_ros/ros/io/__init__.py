"""The node's topics, transforms and actions."""
