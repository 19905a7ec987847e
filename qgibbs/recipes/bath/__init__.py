"""Bath cycles, after Lloyd and Abanin (arXiv:2506.21318). They are not the paper's algorithm."""
