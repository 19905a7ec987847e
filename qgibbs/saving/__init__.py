"""A plan as a JSON file, from which its chain is built again with no search."""
