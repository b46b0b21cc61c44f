"""iLQGames, other crowds and their scenarios."""
