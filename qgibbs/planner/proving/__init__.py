"""The search for steps with a proved error, which reads only bounds."""
