"""Real problems: constants from data, simulation and code to paste."""
