-- {{ title }}: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_givers where zone in (select zone from step_seekers)
