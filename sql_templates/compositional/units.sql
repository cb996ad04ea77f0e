{# The largest member, the fewest decimals that write every member, and whether any part is negative. #}
with members as (
    select unnest([
{% for member in rule.members %}
        {
            value: if({{ member.state }} in ('outside', 'skipped'), null, cast({{ member.sql }} as double)),
            precision: {{ "2e-7" if member.type == "FLOAT" else "1e-15" }},
            needs: if({{ member.state }} in ('outside', 'skipped'), 0, {{ exact.decimals_needed(member.sql, member.type) }}),
            is_part: {{ (member is not sameas rule.total) | literal }}
        },
{% endfor %}
    ], recursive := true)
    from {{ frame.rows }}
    where {{ rule.applies }}
)
select
    max(abs(value)),
{% if rule.is_exact %}
    coalesce(max(needs), 0),
{% else %}
    case
{% for decimals in range(most + 1) %}
        when coalesce(bool_and(abs(value - round(value, {{ decimals }})) <= abs(value) * precision), true)
{% if decimals %}
            and max(abs(value) * precision) * 1e{{ decimals }} < 0.5
{% endif %}
            then {{ decimals }}
{% endfor %}
    end,
{% endif %}
    coalesce(bool_or(is_part and value < 0), false)
from members
