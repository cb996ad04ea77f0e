{# Table 3 of Stiller and Dalzell, for columns of one type. Weights are summed as whole numbers, so that the figures never vary. #}
{% set unit = (heaviest / 2 ** 52 / implicates) | literal %}
{% macro weighted(units) -%}
cast(printf('%.12g', coalesce({{ units }}, 0) * {{ unit }}) as double)
{%- endmacro %}
{% macro percent(part, whole) -%}
round(100 * coalesce({{ part }}, 0) / nullif({{ whole }}, 0), 1)
{%- endmacro %}
{{ "create temp table report_value_lines as" if is_first else "insert into report_value_lines" }}
with levels as (
{% for one in reported %}
{% set column = one.column %}
    select
        {{ one.number }} as column_number,
        {{ column.state }} not in ('outside', 'skipped') as is_inside,
        if({{ column.state }} not in ('outside', 'skipped'), {{ column.sql }}, null) as level,
        {{ sql.flag(column) }} as flag,
        count(*) as row_count,
        sum(cast({{ own.weight }} / {{ heaviest | literal }} * {{ 2 ** 52 }} as bigint)) as units
    from work_rows
    group by 2, 3, 4
    {{ "union all" if not loop.last }}
{% endfor %}
),
columns (column_number, column_name, is_ranged) as (
    values
{% for one in reported %}
        ({{ sql.listed([one.number, one.column.name, one.is_ranged]) }}){{ "," if not loop.last }}
{% endfor %}
),
banded as (
    select
        levels.*,
        case
            when level is null then null
            -- Ranges that hold about as many rows each, and never split a value.
            when is_ranged then (
                coalesce(sum(row_count) over (by_level range between unbounded preceding and current row exclude group), 0)
                    * {{ ranges }} // sum(row_count) filter (level is not null) over (partition by column_number)
            )
{% for one in reported if one.rank != "null" %}
            when column_number = {{ one.number }} then coalesce({{ one.rank }}, {{ one.column.levels | length }} + dense_rank() over by_level)
{% endfor %}
            else dense_rank() over by_level
        end as band
    from levels
    inner join columns using (column_number)
    window by_level as (partition by column_number order by level)
),
lines as (
    select
        column_number,
        case grouping(is_inside, band) when 3 then 1 when 1 then if(is_inside, 3, 2) else 4 end as kind,
        band,
        min(level) as lowest,
        max(level) as highest,
        sum(row_count) as row_count,
        sum(units) as total,
        sum(units) filter (flag = 0) as reported,
        sum(units) filter (flag = 1) as imputed,
        sum(units) filter (flag = 2) as set_by_rule,
        sum(units) filter (flag = 3) as still_missing
    -- Even an empty input has a total.
    from banded
    right join columns using (column_number)
    group by column_number, rollup (is_inside, band)
    having grouping(is_inside) = 1 or grouping(band) = 1 and is_inside is not null or is_inside
),
based as (
    -- A value's line is a share of the universe; the lines above it are shares of all rows.
    select lines.*, base.total as base_total, base.reported as base_reported, base.imputed as base_imputed
    from lines
    inner join lines as base on base.column_number = lines.column_number and base.kind = if(lines.kind = 4, 3, 1)
)
select
    column_number,
    row_number() over (order by column_number, kind, band) as place,
    column_name as "column",
    ['total', 'not in universe', 'in universe', 'value'][kind] as line,
    case
        when kind < 4 then null
        when lowest = highest then cast(lowest as varchar)
        else cast(lowest as varchar) || ' to ' || cast(highest as varchar)
    end as value,
    case
        when kind < 4 or lowest <> highest then cast(null as varchar)
{% for one in reported %}
{% for code, label in one.labels %}
        when column_number = {{ one.number }} and {{ "cast(lowest as varchar)" if code is string else "lowest" }} = {{ code | literal }} then {{ label | literal }}
{% endfor %}
{% endfor %}
    end as label,
    cast(coalesce(row_count, 0) as bigint) as "rows",
    {{ weighted("total") }} as weighted,
    {{ percent("total", "base_total") }} as percent,
    if(kind = 4, {{ percent("sum(total) over (partition by column_number, kind order by band)", "base_total") }}, null) as cumulative_percent,
    {{ weighted("reported") }} as reported,
    {{ percent("reported", "base_reported") }} as reported_percent,
    {{ weighted("imputed") }} as imputed,
    {{ percent("imputed", "base_imputed") }} as imputed_percent,
    {{ weighted("set_by_rule") }} as set_by_rule,
    {{ weighted("still_missing") }} as still_missing,
    {{ percent("imputed", "total") }} as imputation_rate
from based
inner join columns using (column_number)
