{% import "brackets/macros.sql" as bracket %}
create or replace temp {{ sql.draft(run) }} as
with {{ bracket.assigned(own, donors, takes_median, stage, has_owners) }}
select {{ own.row }} as row_id, {{ own.prefix }}role as role from assigned
