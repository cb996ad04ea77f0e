create temp table {{ table }} as
select
    {{ turn.step | literal }} as step,
    {{ sql.row_id(ids, own, "work_rows") }} as id,
    concat_ws(', '{% for member in rule.members %}, {{ sql.level(member.as_expression(), member.sql) }}{% endfor %}) as members,
    {{ is_imputed }} as after_imputation
from {{ copy.work_rows(turn) }}
where {{ rule.sql("contradicts") }} and {{ own.row }} <= {{ turn.workspace.rows }}
order by {{ own.row }}
