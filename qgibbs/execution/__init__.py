"""Running chains on the three engines, and writing circuits to files."""
