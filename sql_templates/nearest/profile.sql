{% import "matching/covariate_macros.sql" as covariate %}
{# How the covariates stand, whether a donor has them all, and each match column's range in the universe. #}
select
    {{ covariate.counts(own, covariates) }},
    exists (select 1 from step_draft where role = 'donor'),
    (
        select [
{% for column in match %}
            {{ "max(%s) - min(%s)" % (column.value, column.value) if column.expression.is_number else "null" }},
{% endfor %}
        ]
        from {{ frame.rows }}
        where {{ universe.sql if universe else "true" }}
        limit 1
    )
from {{ covariate.drafted(run, "is_unusual and (role in ('donor', 'recipient') or role = 'excluded' and not lacks_value)") }}
