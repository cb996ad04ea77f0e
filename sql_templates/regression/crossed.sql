{% import "regression/macros.sql" as fit %}
{{ fit.scaled(heaviest, [], categories) }}
{% for first, second in crossed %}
select {{ first }}, cast(level_{{ first }} as varchar), {{ second }}, cast(level_{{ second }} as varchar), {{ fit.total([]) }}
from scaled
group by level_{{ first }}, level_{{ second }}
{{ "union all" if not loop.last }}
{% endfor %}
