"""Runs a plan that has a partition: splits the input, takes each part on an executor, and puts the parts together."""
