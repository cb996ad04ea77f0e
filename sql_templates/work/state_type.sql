-- Where a value stands: as it came in (perhaps missing), filled in, set by a rule, filled in and
-- then amended by a rule, outside the universe of a step, or outside the universe of its own column.
create temp type sqlimpute_state as enum ('reported', 'imputed', 'edited', 'amended', 'outside', 'skipped')
