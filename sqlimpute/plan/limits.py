"""Limits far above real use, so that a runaway plan is refused at once. docs/plan.md lists them."""

MAX_PLAN_BYTES = 10_000_000
MAX_COLUMNS = 20_000
MAX_STEPS = 2_000
MAX_LIST = 5_000
MAX_CYCLES = 1_000
MAX_IMPLICATES = 1_000
MAX_STEP_RUNS = 200_000
"""Steps times cycles times implicates."""
MAX_EXPRESSION_LENGTH = 100_000
MAX_EXPRESSION_DEPTH = 200
MAX_REPLICATES = 2_000
MAX_PARTS = 10_000
MAX_RULES = 2_000
MAX_BLOCK = 120
"""Columns that rules link. A set of them is a bit mask in a HUGEINT."""
MAX_RULE_LEVELS = 1_000
MAX_ALTERNATIVES = 2_000
"""The clauses of one rule, once its `or` is multiplied out."""
MAX_IMPLIED = 5_000
"""The clauses that are left when one set of columns is eliminated."""
MAX_PATTERNS = 200_000
"""The sets of columns that one step eliminates from a block."""
MAX_CHANGES = 12
MAX_OPEN_SETS = 30_000_000
"""The sets of columns that locate weighs at once, over all rows."""
