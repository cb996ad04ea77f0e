with given as (
    select unnest([
{% for column in columns %}
{% set value = sql.cleaned(column, column.reported) if column.stores_reported else column.sql %}
        {value: cast({{ value }} as double), precision: {{ "2e-7" if column.type == "FLOAT" or column.is_single else "1e-15" }}, needs: {{ exact.decimals_needed(value, column.type) }}},
{% endfor %}
    ], recursive := true)
    from {{ frame.first_rows }}
)
select
    case
{% for decimals in range(most) %}
        when coalesce(bool_and(abs(value - round(value, {{ decimals }})) <= abs(value) * precision and needs <= {{ decimals }}), true) then {{ decimals }}
{% endfor %}
        else {{ most }}
    end
from given
where isfinite(value)
