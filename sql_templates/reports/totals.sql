{# A value that is only the code for "not asked" is in no total. #}
{{ "create temp table report_total_cells as" if is_first else "insert into report_total_cells" }}
{% for one in reported %}
{% set column = one.column %}
{% set reported = sql.cleaned(column, column.reported) %}
select
    {{ one.number }} as column_number, {{ column.name | literal }} as column_name,
{% for side in ("before", "after") %}
    {{ side }} is not null as has_{{ side }},
    cast({{ side if one.has_shares else "null" }} as varchar) as level_{{ side }},
    {{ "fsum(weight * if(isfinite(cast(%s as double)), cast(%s as double), null))" % (side, side) if one.has_total else "cast(null as double)" }} as total_{{ side }},
{% endfor %}
    is_filled, count(*) as row_count, fsum(weight) as weight
from (
    select
        if({{ sql.is_skipped(column) }} and {{ column.sql }} is not distinct from {{ reported }}, null, {{ reported }}),
        if({{ sql.is_skipped(column) }}, null, {{ column.sql }}),
        {{ sql.is_filled(column) }},
        {{ own.weight }} / {{ implicates }}
    from work_rows
) as sides (before, after, is_filled, weight)
group by has_before, level_before, has_after, level_after, is_filled
{{ "union all" if not loop.last }}
{% endfor %}
