create temp table {{ table }} as
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "frame") }} as id,
    concat_ws(', '{% for member in rule.members %}, {{ sql.level(member.as_expression(), member.sql) }}{% endfor %}) as members,
    {{ is_imputed }} as after_imputation
from {{ frame.rows }} as frame
where {{ rule.sql("contradicts") }} and {{ frame.is_input }}
order by {{ own.row }}
