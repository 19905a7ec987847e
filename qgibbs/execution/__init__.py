"""Running chains on the engines, and writing circuits to files."""
