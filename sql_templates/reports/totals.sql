{# A value that is only a code, for "not asked" or beyond a brackets step's range, is in no total. #}
{{ "create temp table report_total_cells as" if is_first else "insert into report_total_cells" }}
{% for one in reported %}
{% set column = one.column %}
{% set reported = sql.cleaned(column, column.reported) %}
{% set low, high = column.valid_range or (none, none) %}
select
    {{ one.number }} as column_number, {{ column.name | literal }} as column_name,
{% for side in ("before", "after") %}
    {{ side }} is not null as has_{{ side }},
    cast({{ side if one.has_shares else "null" }} as varchar) as level_{{ side }},
    {{ "fsum(weight * if(isfinite(cast(%s as double)), cast(%s as double), null))" % (side, side) if one.has_total else "cast(null as double)" }} as total_{{ side }},
{% endfor %}
    origin, fsum(share) as row_count, fsum(weight) as weight
from (
    select
        case
            when {{ column.when.skipped }} and {{ column.sql }} is not distinct from {{ reported }} then null
{% if column.valid_range %}
            when {{ reported }} < {{ low | literal }} or {{ reported }} > {{ high | literal }} then null
{% endif %}
            else {{ reported }}
        end,
        if({{ column.when.skipped }}, null, {{ column.sql }}),
        case when {{ column.when.filled }} then cast({{ column.state }} as varchar) when {{ sql.is_changed(column) }} then 'rule' else 'kept' end,
        {{ own.prefix ~ "fraction" if is_fractional else "1e0" }} / {{ implicates }},
        {{ own.weight }} / {{ implicates }}
    from work_rows
) as sides (before, after, origin, share, weight)
group by has_before, level_before, has_after, level_after, origin
{{ "union all" if not loop.last }}
{% endfor %}
