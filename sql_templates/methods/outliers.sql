{## find #}
{% set keys %}imputation_id{% for class in classes %}, class_{{ loop.index }}{% endfor %}{% endset %}
{% macro of(table) -%}
{{ table }}.imputation_id{% for class in classes %}, {{ table }}.class_{{ loop.index }}{% endfor %}
{%- endmacro %}
{# By class, the value at place (n + 1) * share, between its two neighbours. The table is sorted by class and value. #}
{% macro quantiles(table, value, shares) -%}
    with classes as (
        select {{ keys }}, min(rowid) as first, count(*) as size from {{ table }} group by {{ keys }}
    ),
    places as (
        select *, least(greatest((size + 1) * share, 1), size) as place from (select *, unnest([{{ sql.listed(shares.values()) }}]) as share from classes)
    )
    select
{% for name, share in shares.items() %}
        max(if(share = {{ share | literal }}, below.{{ value }} + (place % 1) * (above.{{ value }} - below.{{ value }}), null)) as {{ name }},
{% endfor %}
        {{ of("places") }}
    from places
    inner join {{ table }} as below on below.rowid = first + cast(floor(place) as bigint) - 1
    inner join {{ table }} as above on above.rowid = first + cast(ceil(place) as bigint) - 1
    group by all
{%- endmacro %}
{% macro same_class(one, other) -%}
{{ one }}.imputation_id = {{ other }}.imputation_id{% for class in classes %} and {{ one }}.class_{{ loop.index }} is not distinct from {{ other }}.class_{{ loop.index }}{% endfor %}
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

{% if over %}
-- {{ title }}: make the ratios symmetric around their class's median.
create or replace temp table step_ratios as
select {{ keys }}, row_id, amount, base, amount / base as ratio from step_tested where obstacle is null order by {{ keys }}, ratio;

create or replace temp table step_effects as
with medians as (
    {{ quantiles("step_ratios", "ratio", {"usual": 0.5}) }}
)
select step_ratios.* exclude (ratio), if(ratio < usual, 1 - usual / ratio, ratio / usual - 1) * pow(greatest(amount, base), {{ step.exponent | literal }}) as effect
from step_ratios
inner join medians on {{ same_class("step_ratios", "medians") }}
order by {{ of("step_ratios") }}, effect;
{% else %}
create or replace temp table step_effects as
select {{ keys }}, row_id, amount, base, amount as effect from step_tested where obstacle is null order by {{ keys }}, effect;
{% endif %}

-- {{ title }}: how many quartile distances each lies from its class's median.
create or replace temp table step_outliers as
with quartiles as (
    {{ quantiles("step_effects", "effect", {"lower": 0.25, "middle": 0.5, "upper": 0.75}) }}
),
measured as (
    select
        step_effects.*, middle,
        greatest(if(effect < middle, middle - lower, upper - middle), abs({{ step.min_distance | literal }} * middle)) as unit,
        abs(effect - middle) as away
    from step_effects
    inner join quartiles on {{ same_class("step_effects", "quartiles") }}
)
select
    {{ keys }}, row_id, amount, base, (effect - middle) / unit as distance,
    {{ "away > %s * unit" % step.blank | literal if step.blank else "false" }} as is_blanked
from measured
where away > {{ (step.exclude or step.blank) | literal }} * unit
order by imputation_id, row_id;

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
