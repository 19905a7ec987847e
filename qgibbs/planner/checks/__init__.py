"""What a plan warns of."""
