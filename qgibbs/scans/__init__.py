"""Many runs: their points, where those are computed, and the file that keeps them."""
