"""Gate-level routines: the one description from which circuits and counts are both derived."""
