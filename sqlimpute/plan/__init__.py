"""The keys of a plan, and the checks on its expressions."""
