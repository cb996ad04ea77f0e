{# The donors, the amounts set by rule, and the people that each warning is about, in the order of the step's warnings. #}
{% set lacks_score = "row_id in (select row_id from step_roles where role = 'recipient' and lacks_score)" %}
{% set conditions = [
    "contradicts and t > 2 and coalesce(how, '') <> 'imputed answer' and not is_kept",
    "given < " ~ step.bottom | literal,
    "how in ('midpoint', 'above bracket')",
    "how = 'beside bracket'",
    "t >= %d and has_row and %s" % (5 if step.chosen == "mixed" else 3, lacks_score) if step.is_scored else "false",
] %}
with noted as (
{% for condition in conditions %}
    select {{ loop.index0 }} as warning, if(has_row, row_id, home) as row_id from step_worked_out where may_take and {{ condition }}
    {{ "union all" if not loop.last }}
{% endfor %}
),
notes as (
    select noted.warning, count(*) as people, {{ sql.some_ids(run, examples) }} as ids
    from noted
    inner join {{ frame.rows }} as frame on frame.{{ own.row }} = noted.row_id
    group by noted.warning
)
select
    (select coalesce(count_if(role = 'donor'), 0) from step_draft),
    (select count(*) from step_worked_out where may_take and how in ('control', 'about', 'imputed answer')),
    (select coalesce(list((warning, people, ids) order by warning), []) from notes)
