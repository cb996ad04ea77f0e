"""The plan's [rules]: checking them, and reasoning about them. Python works on the rules, never on the rows."""
