"""Loads a plan, checks it against the data and runs its steps in order."""
