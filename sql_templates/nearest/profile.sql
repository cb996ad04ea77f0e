{# Recipients that lack a needed column, would-be donors that do, and each match column's range in the universe. #}
select
    count(*) filter (role = 'recipient'),
    count(*) filter (role = 'excluded' and not lacks_value),
    (
        select [
{% for expression in match %}
            {{ "max(%s) - min(%s)" % (sql.measured(expression), sql.measured(expression)) if expression.is_number else "null" }},
{% endfor %}
        ]
        from work_rows
        where {{ roles.universe.sql if roles.universe else "true" }}
        limit 1
    )
from step_draft
where lacks_need
