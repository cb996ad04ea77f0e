"""Limits far above real use, so that a runaway plan is refused at once. docs/plan.md lists them."""

MAX_PLAN_BYTES = 10_000_000
MAX_COLUMNS = 20_000
MAX_STEPS = 2_000
MAX_LIST = 5_000
MAX_CYCLES = 1_000
MAX_IMPLICATES = 1_000
MAX_TURNS = 200_000
"""Steps times cycles times implicates."""
MAX_EXPRESSION_LENGTH = 100_000
MAX_EXPRESSION_DEPTH = 200
MAX_REPLICATES = 2_000
