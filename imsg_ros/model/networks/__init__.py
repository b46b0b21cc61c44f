"""The networks of each architecture."""
