"""A first look at a file, and a first plan for it."""
