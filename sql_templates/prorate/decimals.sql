with given as (
    select unnest([
{% for column in columns %}
        {value: cast({{ sql.cleaned(column, column.reported) if column.stores_reported else column.sql }} as double), precision: {{ "2e-7" if column.type == "FLOAT" or column.is_single else "1e-15" }}},
{% endfor %}
    ], recursive := true)
    from {{ copy.first_of_work(turn) }}
)
select
    case
{% for decimals in range(most) %}
        when coalesce(bool_and(abs(value - round(value, {{ decimals }})) <= abs(value) * precision), true) then {{ decimals }}
{% endfor %}
        else {{ most }}
    end
from given
where isfinite(value)
