"""The sample design, and the replicate weights that follow from it."""
