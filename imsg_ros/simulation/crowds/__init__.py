"""Simulated and recorded crowds."""
