"""The compiled step. Everything here is traced by JAX: pure functions on fixed shapes."""
