"""Choosing the angles of bath cycles, and judging the result."""
