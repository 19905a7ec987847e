"""Analysis of the exact chains: from dense matrices, and for larger systems by sampling."""
