{# A category's levels, and last a value that is none of them: each as text, whether it is the skip's, and which tests it passes. #}
{% set skip = sql.typed(column.keys.outside, column.type) %}
with known as (
    select distinct level
    from (
        select unnest([{{ skip }}{% for level in named %}, try_cast({{ level | literal }} as {{ column.type }}){% endfor %}]) as level
{% if not is_declared %}
        union all
        select {{ column.sql }} from work_rows
{% endif %}
    )
    where level is not null
    limit {{ most }}
),
levels as (
    select level as {{ column.sql }}, false as {{ own.prefix }}is_other from known
    union all
    select coalesce({% for other in ("-987654321", "-99", "253") %}try_cast('{{ other }}' as {{ column.type }}), {% endfor %}null), true
)
select
    cast({{ column.sql }} as varchar),
    {{ column.sql }} = {{ skip }},
    [{% for test in tests %}try({{ test.sql }}) is not false, {% endfor %}]
from levels
order by {{ own.prefix }}is_other, {{ column.sql }}
