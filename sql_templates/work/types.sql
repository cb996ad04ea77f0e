-- Where a value stands: as it came in (perhaps missing), filled in, set by a rule, filled in and
-- then amended by a rule, outside the universe of a step, or outside the universe of its own column.
create temp type if not exists sqlimpute_state as enum ('reported', 'imputed', 'edited', 'amended', 'outside', 'skipped');
-- A row's part in a step. An undecided row's universe is unknown; an excluded one can't take part.
create temp type if not exists step_role as enum ('donor', 'recipient', 'undecided', 'excluded')
