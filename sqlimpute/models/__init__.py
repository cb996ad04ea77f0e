"""What steps learn from their donors: regressions, covariances and trees."""
