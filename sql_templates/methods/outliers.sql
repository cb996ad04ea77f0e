{## find #}
{% set keys %}imputation_id{% for class in classes %}, class_{{ loop.index }}{% endfor %}{% endset %}
{# The value at place (n + 1) * share, between its two neighbours. #}
{% macro quantile(value, share) -%}
{% set at = "least(greatest((size + 1) * %s, 1), size)" % share %}
{% set below = "max(if(%s_place = floor(%s), %s, null)) over class" % (value, at, value) %}
{{ below }} + ({{ at }} % 1) * (max(if({{ value }}_place = ceil({{ at }}), {{ value }}, null)) over class - {{ below }})
{%- endmacro %}
-- {{ title }}: the reported values of {{ column.sql | comment }}, and why one can't be tested.
create or replace temp table step_tested as
with read as (
    select
        {{ frame.imputation_number }} as imputation_id, {{ own.row }} as row_id,
{% for class in classes %}
        {{ class.sql }} as class_{{ loop.index }},
{% endfor %}
        {{ column.as_expression().as_double }} as amount,
        {{ over.as_double if over else "1e0" }} as base
    from {{ frame.rows }}
    where {{ column.sql }} is not null and {{ column.state }} in ('reported', 'edited'){{ " and " ~ where.sql if where }}
),
usable as (
    select *, case when amount is null then 'infinite'{{ " when (amount > 0 and base > 0) is not true then 'no ratio'" if over }} end as lack
    from read
)
select * exclude (lack), count(*) over (partition by {{ keys }}, lack) as size, coalesce(lack, if(size < {{ fewest }}, 'small class', null)) as obstacle
from usable;

insert into step_unsettled
select imputation_id, row_id, obstacle from step_tested where obstacle is not null;

-- {{ title }}: how many quartile distances each lies from its class's median.
create or replace temp table step_outliers as
{% if over %}
with ratios as (
    select *, amount / base as ratio, row_number() over (partition by {{ keys }} order by amount / base) as ratio_place
    from step_tested
    where obstacle is null
),
centred as (
    select *, {{ quantile("ratio", "0.5e0") }} as usual
    from ratios
    window class as (partition by {{ keys }})
),
effects as (
    select *, if(ratio < usual, 1 - usual / ratio, ratio / usual - 1) * pow(greatest(amount, base), {{ step.exponent | literal }}) as effect
    from centred
),
{% else %}
with effects as (
    select *, amount as effect from step_tested where obstacle is null
),
{% endif %}
placed as (
    select *, row_number() over (partition by {{ keys }} order by effect) as effect_place from effects
),
quartiles as (
    select
        *,
        {{ quantile("effect", "0.25e0") }} as lower,
        {{ quantile("effect", "0.5e0") }} as middle,
        {{ quantile("effect", "0.75e0") }} as upper
    from placed
    window class as (partition by {{ keys }})
),
measured as (
    select
        *,
        greatest(if(effect < middle, middle - lower, upper - middle), abs({{ step.min_distance | literal }} * middle)) as unit,
        abs(effect - middle) as away
    from quartiles
)
select
    {{ keys }}, row_id, amount, base, (effect - middle) / unit as distance,
    {{ "away > %s * unit" % step.blank | literal if step.blank else "false" }} as is_blanked
from measured
where away > {{ (step.exclude or step.blank) | literal }} * unit;

-- With no spread, every other value would be infinitely far.
insert into step_unsettled
select imputation_id, row_id, 'no spread' from step_outliers where isinf(distance);

delete from step_outliers where isinf(distance)

{## report #}
create temp table {{ table }} as
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "frame") }} as id,
    coalesce(nullif(concat_ws(', ', null{% for class in classes %}, {{ sql.level(class, "found.class_%d" % loop.index) }}{% endfor %}), ''), 'all rows') as class,
    found.amount as value,
    {{ "found.base" if step.over else "cast(null as double)" }} as "over",
    found.distance,
    if(found.is_blanked, 'blanked', 'excluded') as outcome
from step_outliers as found
inner join {{ frame.first_rows }} as frame on frame.{{ own.row }} = found.row_id
where found.imputation_id = 1
order by found.row_id

{## values #}
-- {{ title }}: the far outliers become missing.
create or replace temp table step_values as
select true as changes_1, {{ sql.typed(none, column.type) }} as value_1, {{ frame.key() }}row_id
from step_outliers
where is_blanked
