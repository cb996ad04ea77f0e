{## holes #}
{# For each column and repeat, the rows whose value is hidden. Repeat 0 lists all that could be.
   A column that is imputed `per` group is hidden in whole groups, or a member would just get its value back. #}
create temp table work_holes as
{% for column in columns %}
(
    with members as (
        select
            {{ own.position }} as position,
            min({{ own.row }}) over (partition by {{ per[column] | map(attribute="sql") | join(", ") or own.position }}) as row_id,
            {{ where.sql if where else "true" }} as is_picked
        from work_rows
        where {{ column.state }} = 'reported' and {{ column.sql }} is not null
    ),
    reported as (
        select row_id, bool_or(is_picked) as is_picked from members group by row_id
    ),
    positions as (
        select distinct row_id, position from members
    ),
    repeated as (
        select *, {{ sql.row_key(run, "hide " ~ column.name | lower) }}, unnest(range(1, {{ repeats + 1 }})) as repeat
        from reported
        where is_picked
    )
    select {{ loop.index }} as column_number, 0 as repeat, position from positions
    union all
    select {{ loop.index }}, repeat, position
    from (
        select row_id, repeat
        from (select *, {{ sql.pair_draw("repeat") }} as luck from repeated)
{% if mask %}
        qualify row_number() over (partition by repeat order by luck, row_id)
            <= {{ mask | int if mask >= 1 else "greatest(1, round(%s * count(*) over (partition by repeat)))" % mask | literal }}
{% endif %}
    )
    inner join positions using (row_id)
)
{{ "union all" if not loop.last }}
{% endfor %}

{## count_holes #}
select count(*) from work_holes where repeat > 0

{## hide #}
{# `repeats` has the repeat that each imputation of the batch belongs to. #}
create temp table if not exists work_truth as
select {{ own.position }} as position, {{ own.weight }} as weight{% for column in columns %}, {{ column.sql }} as actual_{{ loop.index }}{% endfor +%}
from {{ frame.first_rows }};

{% for column in columns %}
update work_rows
set {{ column.sql }} = null{{ ", %s = null" % column.reported if column.stores_reported }}{{ ", %s = null" % column.answer if column.has_answer }}
from (select * from work_holes inner join {{ sql.records(repeats, "repeats") }} using (repeat) where column_number = {{ loop.index }}) as holes
where holes.position = work_rows.{{ own.position }}{{ frame.in_imputation("work_rows", "holes") }};

{% endfor %}

{## pairs #}
{% set p, workspace = own.prefix, run.workspace %}
{% macro seen(value) -%}
{{ "cast(%s as varchar)" % value if not column.is_number else "epoch(%s) / 86400" % value if column.type is temporal_type else "cast(%s as double)" % value }}
{%- endmacro %}
{# A hidden value with each value imputed for it, which counts by its fraction or as one of the implicates. #}
create or replace temp table work_pairs as
select
    {{ seen("work_truth.actual_%d" % number) }} as actual,
    work_truth.actual_{{ number }} as place,
    if({{ column.state }} in ('outside', 'skipped'), null, {{ seen("work_rows." ~ column.sql) }}) as imputed,
    {{ p ~ "fraction" if workspace.is_fractional else 1 / workspace.implicates }} as part,
    work_holes.repeat,
    work_truth.weight,
    work_truth.position
from work_holes
inner join {{ sql.records(repeats, "repeats") }} using (repeat)
inner join work_truth using (position)
inner join work_rows on work_rows.{{ own.position }} = work_truth.position{{ " and work_rows.%s = repeats.imputation_id" % own.imputation if repeats | length > 1 }}
where work_holes.column_number = {{ number }};

create or replace temp table work_reported_weight as
select fsum(weight) as weight from work_holes inner join work_truth using (position) where column_number = {{ number }} and repeat = 0

{## scores #}
{# By repeat: hidden, unscored, correlation, mean absolute error, agreement, and the distance between the weighted distributions. #}
with counts as (
    select repeat, round(fsum(part), 6) as hidden, round(fsum(if(imputed is null, part, 0)), 6) as unscored
    from work_pairs
    group by repeat
),
scored as (
    select *, weight * part / nullif(fsum(weight * part) over (partition by repeat), 0) as share
    from work_pairs
    where imputed is not null
),
levels as (
    select repeat, value, fsum(share) as excess
    from (select repeat, actual as value, -share as share from scored union all select repeat, imputed, share from scored)
    group by repeat, value
),
{% if column.is_number %}
distances as (
    select repeat, max(abs(so_far)) as distance
    from (select repeat, sum(excess) over (partition by repeat order by value) as so_far from levels)
    group by repeat
),
centred as (
    select
        *,
        actual - fsum(part * actual) over same_repeat / fsum(part) over same_repeat as actual_deviation,
        imputed - fsum(part * imputed) over same_repeat / fsum(part) over same_repeat as imputed_deviation
    from scored
    window same_repeat as (partition by repeat)
),
fits as (
    select
        repeat,
        fsum(part * actual_deviation * imputed_deviation)
            / nullif(sqrt(fsum(part * actual_deviation * actual_deviation) * fsum(part * imputed_deviation * imputed_deviation)), 0) as correlation,
        fsum(part * abs(imputed - actual)) / fsum(part) as mean_error,
        null as agreement
    from centred
    group by repeat
)
{% else %}
distances as (
    select repeat, fsum(abs(excess)) / 2 as distance from levels group by repeat
),
fits as (
    select repeat, null as correlation, null as mean_error, fsum(if(imputed = actual, part, 0)) / fsum(part) as agreement
    from scored
    group by repeat
)
{% endif %}
select repeat, hidden, unscored, correlation, mean_error, agreement, distance
from counts
left join fits using (repeat)
left join distances using (repeat)

{## errors #}
{# By repeat, how far imputing the hidden values moves the weighted mean of all reported ones; for a category, each level's share. #}
{% if column.is_number %}
select repeat, '', fsum(weight * part * (imputed - actual)) / (select nullif(weight, 0) from work_reported_weight)
from work_pairs
group by repeat
having count(imputed) > 0
{% else %}
select repeat, level, fsum(change) / (select nullif(weight, 0) from work_reported_weight)
from (select repeat, unnest([actual, imputed]) as level, unnest([-1, 1]) * weight * part as change from work_pairs where imputed is not null)
group by repeat, level
{% endif %}

{## points #}
select actual, imputed, fsum(part)
from work_pairs
where repeat = 1 and imputed is not null
group by actual, imputed
order by {{ "min(position), imputed" if column.is_number else "min(place), imputed" }}
limit {{ most }}
