"""Designs: the time grids and evolutions that a family chooses before it chooses a rate."""
