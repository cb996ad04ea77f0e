"""Amounts from unfolding brackets, as in the HRS IMPUTE system (Cao, 2001)."""
