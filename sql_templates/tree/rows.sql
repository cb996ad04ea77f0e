{# The donors, with equal rows collapsed. A channel is one level of one categorical response, and a row stands once for
   each such response; its other sums count only the first time. A numeric response that is NULL counts as its least. #}
create or replace temp table tree_rows as
with scaled as (
    select
{% for variable in variables %}
{% if variable.levels %}
        {{ variable.expression.sql }} as x_{{ variable.number }},
{% elif variable.null_code %}
        coalesce({{ sql.as_number(variable.expression) }}, {{ sql.typed(variable.null_code, "double") }}) as x_{{ variable.number }},
{% else %}
        {{ sql.as_number(variable.expression) }} as x_{{ variable.number }},
{% endif %}
{% endfor %}
{% for number in numbers %}
        coalesce(({{ sql.as_number(number.expression) }} - {{ number.low | literal }}) / {{ number.span | literal }}, 0) as z_{{ loop.index }},
{% endfor %}
{% for category in categories %}
        {{ category.sql }} as category_{{ loop.index }},
{% endfor %}
        {{ own.prefix }}tree_weight / {{ heaviest | literal }} * {{ units }} as units
    from tree_donors
),
collapsed as (
    select
{% for variable in variables %}
        x_{{ variable.number }},
{% endfor %}
{% for category in categories %}
        category_{{ loop.index }},
{% endfor %}
{% for number in numbers %}
        cast(sum(cast(units * z_{{ loop.index }} as bigint)) as bigint) as s_{{ loop.index }},
        cast(sum(cast(units * z_{{ loop.index }} * z_{{ loop.index }} as bigint)) as bigint) as q_{{ loop.index }},
{% endfor %}
        cast(sum(greatest(1, cast(units as bigint))) as bigint) as w,
        count(*) as n
    from scaled
    group by all
),
coded as (
    select
        collapsed.*
{%- for variable in variables if variable.levels %}
{{ " replace (" if loop.first }}cast(levels_{{ variable.number }}.code as double) as x_{{ variable.number }}{{ ")" if loop.last else "," }}
{%- endfor +%}
    from collapsed
{% for variable in variables if variable.levels %}
    inner join (select * from tree_levels where variable = {{ variable.number }}) as levels_{{ variable.number }}
        on levels_{{ variable.number }}.level is not distinct from cast(collapsed.x_{{ variable.number }} as varchar)
{% endfor %}
)
{% for category in categories or [none] %}
{% set first = 1 if loop.first else 0 %}
select
{% for variable in variables %}
    x_{{ variable.number }},
{% endfor %}
{% if category %}
    {{ loop.index }} as response,
    dense_rank() over (order by category_{{ loop.index }}) as channel,
    w as c,
{% endif %}
{% for number in numbers %}
    s_{{ loop.index }} * {{ first }} as s_{{ loop.index }},
    q_{{ loop.index }} * {{ first }} as q_{{ loop.index }},
{% endfor %}
    w * {{ first }} as w,
    n * {{ first }} as n
from coded
{{ "union all" if not loop.last }}
{% endfor %}
