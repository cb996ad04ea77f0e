{% import "regression/macros.sql" as fit %}
{{ fit.scaled(heaviest, numbers, categories) }}
select * exclude (place)
from (
{% for category in categories %}
    select
        {{ loop.index0 }} as category,
        cast(level_{{ loop.index0 }} as varchar),
        {{ fit.total([]) }},
{% for number in numbers %}
        {{ fit.total([loop.index0]) }},
{% endfor %}
        row_number() over (order by level_{{ loop.index0 }}) as place
    from scaled
    group by level_{{ loop.index0 }}
    {{ "union all" if not loop.last }}
{% endfor %}
)
order by category, place
