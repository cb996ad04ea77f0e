-- {{ title }}: give each recipient the donor at its point.
create or replace temp table step_matches as from step_zoned
