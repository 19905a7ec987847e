"""The small systems that stand for a large one, and what exact steps do on them."""
