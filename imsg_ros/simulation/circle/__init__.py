"""The paper's benchmark: five iLQGames agents who cross a circle."""
