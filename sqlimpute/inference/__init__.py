"""Estimates with standard errors that include imputation, and tests of a plan."""
