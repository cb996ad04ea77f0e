{% import "brackets/macros.sql" as bracket %}
{% macro note(condition) -%}
(
        select {count: count(*), ids: {{ sql.example_ids(ids, own, "work_rows", examples) }}}
        from (select row_id from step_worked_out where {{ condition }}) as noted
        inner join work_rows on work_rows.{{ own.row }} = {{ bracket.row_of("noted.row_id") }}
    )
{%- endmacro %}
select
    (select coalesce(count_if(role = 'donor'), 0) from step_draft),
    (select count(*) from step_worked_out where how in ('control', 'about')),
    {{ note("contradicts and t > 2") }},
    {{ note("given < " ~ step.bottom | literal) }},
    {{ note("how in ('midpoint', 'above bracket')") }},
    {{ note("t >= %d and row_id < %d and row_id in (select row_id from step_roles where role = 'recipient' and lacks_score)" % (5 if step.chosen == "mixed" else 3, bracket.no_row) if step.is_scored else "false") }}
