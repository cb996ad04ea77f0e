{## levels #}
select [{% for column in columns %}count(distinct {{ column.sql }}) filter (not {{ column.when.skipped }}), {% endfor %}] from work_rows

{## values #}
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

{## sorted_values #}
create temp table {{ table }} as
select * exclude (column_number, place) from report_value_lines order by column_number, place

{## totals #}
{# A value that is only a code, for "not asked" or beyond a brackets step's range, is in no total. #}
{{ "create temp table report_total_cells as" if is_first else "insert into report_total_cells" }}
{% for one in reported %}
{% set column = one.column %}
{% set reported = column.cleaned() %}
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
        case when {{ column.when.filled }} then cast({{ column.state }} as varchar) when {{ column.when.changed }} then 'rule' else 'kept' end,
        {{ own.prefix ~ "fraction" if is_fractional else "1e0" }} / {{ implicates }},
        {{ own.weight }} / {{ implicates }}
    from work_rows
) as sides (before, after, origin, share, weight)
group by has_before, level_before, has_after, level_after, origin
{{ "union all" if not loop.last }}
{% endfor %}

{## sum_totals #}
{% set conditions = {
    "before": "origin = 'before'",
    "after": "origin <> 'before'",
    "imputed": "origin in ('imputed', 'amended')",
    "following": "origin = 'amended'",
    "by_rule": "origin = 'rule'",
} %}
create temp table {{ table }} as
with sides as (
    select column_number, column_name, level_before as level, 'before' as origin, has_before as is_there, row_count, weight, total_before as total
    from report_total_cells
    union all
    select column_number, column_name, level_after, origin, has_after, row_count, weight, total_after
    from report_total_cells
),
donors as (
    select "column" as column_name, count(distinct donor) as donors from report_donors where implicate = 1 and how <> 'member' group by all
)
select
    column_name as "column",
    level as value,
{% for side, condition in conditions.items() %}
    cast(round(coalesce(fsum(row_count) filter (is_there and {{ condition }}), 0)) as bigint) as rows_{{ side }},
{% endfor %}
{% for side in ("before", "after", "imputed") %}
    cast(printf('%.12g', coalesce(fsum(weight) filter (is_there and {{ conditions[side] }}), 0)) as double) as weight_{{ side }},
{% endfor %}
{% for side, condition in conditions.items() %}
    if(grouping(level) = 1 and count(total) > 0, cast(printf('%.12g', coalesce(fsum(total) filter ({{ condition }}), 0)) as double), null) as total_{{ side }},
{% endfor %}
    if(grouping(level) = 1, coalesce(max(donors), 0), null) as donors
from sides
left join donors using (column_name)
group by column_number, column_name, rollup (level)
having grouping(level) = 1 or level is not null
order by column_number, grouping(level) desc, try_cast(level as double), level

{## influence #}
{# In the first implicate. A fraction stands for many donors. A donor counts by the weight of its recipients, and for an amount by what they got too. #}
create temp table {{ table }} as
with weights as (
    select {{ sql.row_id(scope.ids, scope.own, "work_rows") }} as recipient, fsum({{ scope.own.weight }}) as weight
    from work_rows
{% if implicates > 1 %}
    where {{ scope.own.imputation }} = 1
{% endif %}
    group by all
),
given as (
    select
        "column", donor, {{ "donor_input, " if scope.donor_files }}count(distinct recipient) as recipients,
        {{ sql.rounded("fsum(weight * coalesce(fraction, 1))") }} as weight_given,
        {{ sql.rounded("fsum(weight * coalesce(fraction, 1) * try_cast(value as double))") }} as total_given
    from report_donors
    inner join weights using (recipient)
    where donor is not null and implicate = 1 and how not in ('member', 'fraction')
    group by all
)
select given.* replace (if(total_after is null, null, total_given) as total_given),
    round(100 * if(total_after is null, weight_given / nullif(weight_after, 0), abs(total_given / nullif(total_after, 0))), 3) as percent
from given
inner join (select * from report_totals_all where value is null) using ("column")
qualify row_number() over (partition by "column" order by percent desc, donor) <= {{ most }}
order by percent desc, "column", donor

{## records #}
create or replace temp table {{ table }} as
select *
from {{ sql.records(records, "records") }}

{## replicates #}
create temp table {{ table }} as
select
    replicate,
    'ImpRepWt_' || replicate as "column",
    {{ replicates.method | literal }} as method,
    [{{ sql.listed(replicates.coefficients) }}][replicate] as coefficient
from range(1, {{ replicates.count + 1 }}) as replicates (replicate)

{## classes #}
create temp table {{ table }} as
select step, class, cast(sum(recipients) as bigint) as recipients, donors, widening, widened_to
from work_profiles
inner join report_step_runs using (step_run)
where imputation_id = 1
group by step_run, step, class, donors, widening, widened_to
order by step_run, min(profile_id)

{## union #}
create temp view report_{{ name }} as
{% for table in tables %}
select * from {{ table }}
{{ "union all by name" if not loop.last }}
{% endfor %}

{## donor_use #}
create temp table {{ table }} as
with uses as (
    select donor_id, count(distinct row_id) as times_used
    from {{ pairs or "(select * from work_changes where step_run = %d and imputation_id = 1 and how <> 'member')" % run.number }}
    where donor_id is not null
    group by donor_id
),
counts as (
    select 0 as times_used, greatest(0, {{ run.outcome.tally.donors }} - count(*)) as donors from uses
    union all
    select times_used, count(*) from uses group by times_used
)
select {{ run.step | literal }} as step, times_used, donors
from counts
order by times_used

{## pairs #}
create temp table {{ table }} as
with pairs as (
    select distinct row_id, donor_id, distance
    from work_changes
    where step_run = {{ run.number }} and imputation_id = 1 and donor_id is not null and how <> 'member'
)
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "recipient_row") }} as recipient,
    {{ sql.donor_id(run, "donor_row") }} as donor,
    pairs.distance
from pairs
inner join {{ frame.first_rows }} as recipient_row on recipient_row.{{ own.row }} = pairs.row_id
inner join {{ frame.first_rows }} as donor_row on donor_row.{{ own.row }} = pairs.donor_id
order by pairs.row_id
