"""The `patch` method: gates from the exact pair on a neighbourhood, as dense matrices."""
