"""For each command, its record as a document."""
