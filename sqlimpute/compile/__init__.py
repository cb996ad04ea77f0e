"""Binds a plan to the data: its columns, its expressions, and what each step depends on."""
