{# The people whose bracket answers contradict each other. #}
create temp table {{ table }} as
{% for person in people %}
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "frame") }} as id,
    {{ person.amount.name | literal }} as "column",
    concat_ws(', ', null{% for column in person.bracket_columns %}, {{ sql.level(column.as_expression(), "frame." ~ column.sql) }}{% endfor %}) as answers
from step_outcomes
inner join {{ frame.rows }} as frame on frame.{{ own.row }} = step_outcomes.home
where step_outcomes.contradicts and step_outcomes.person = {{ loop.index }}
{{ "union all" if not loop.last }}
{% endfor %}
order by 2, 3
