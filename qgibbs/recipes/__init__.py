"""The numbers that define each kind of step, and the chains and plans that are made of them."""
