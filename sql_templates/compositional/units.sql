{# The largest member, the fewest decimals that write every member, and whether any part is negative. #}
with members as (
{% for member in rule.members %}
    select
        cast({{ member.sql }} as double) as value,
        {{ "2e-7" if member.type == "FLOAT" else "1e-15" }} as precision,
        {{ (member is not sameas rule.total) | literal }} as is_part
    from work_rows
    where {{ rule.sql("applies") }} and {{ member.state }} not in ('outside', 'skipped')
    {{ "union all" if not loop.last }}
{% endfor %}
)
select
    max(abs(value)),
    case
{% for decimals in range(most + 1) %}
        when coalesce(bool_and(abs(value - round(value, {{ decimals }})) <= abs(value) * precision), true)
{% if decimals %}
            and max(abs(value) * precision) * 1e{{ decimals }} < 0.5
{% endif %}
            then {{ decimals }}
{% endfor %}
    end,
    coalesce(bool_or(is_part and value < 0), false)
from members
