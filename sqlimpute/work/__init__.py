"""The work table: its columns, the expressions over them, and a step's turn at it."""
