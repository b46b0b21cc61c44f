"""How simulated people avoid each other: four models from the literature."""
