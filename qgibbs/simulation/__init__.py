"""Ways to follow a chain sweep by sweep, for the engines and for the verdicts."""
