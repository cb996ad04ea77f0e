-- {{ title }}: keep the fractions.
{{ "create or replace temp table step_fractions as" if is_first else "insert into step_fractions" }}
select group_id, cell, replicate, fraction from step_em
