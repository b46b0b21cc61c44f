"""BRNE on weighted samples: pure functions, no networks."""
