"""Whatever computes many points: scans, comparisons and curves of cost."""
