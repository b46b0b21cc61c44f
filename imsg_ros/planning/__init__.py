"""Stage 4: forecasts, candidates, costs and the game. Only `jit/` is traced by JAX."""
