"""Fully efficient fractional imputation, as in SAS's SURVEYIMPUTE, and its two extensions."""
