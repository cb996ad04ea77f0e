{% import "inference/macros" as estimate %}

{## units #}
{% set p, workspace = own.prefix, run.workspace %}
{# The rows that enter an estimate, each with the number of its group of `by`. #}
create or replace temp table estimate_units as
with units as (
    select
        {{ own.imputation if workspace.imputations[1:] else 1 }} as imputation_id,
        {{ own.position }} as position,
{% if workspace.is_fractional %}
        cast({{ run.scope.weight.sql if run.scope.weight else 1 }} as double) as base,
        {{ p }}fraction as fraction,
        {{ p }}list_id as list_id,
{% else %}
        {{ own.weight }} as base,
        1e0 as fraction,
        0 as list_id,
{% endif %}
        {{ sql.any_filled(imputed) }} as is_imputed,
{% for group in by %}
        {{ group.sql }} as by_{{ loop.index }},
{% endfor %}
{% for variable in variables %}
        {{ estimate.value(variable) }} as value_{{ loop.index0 }},
{% endfor %}
    from work_rows
    where {{ estimate.is_asked(variables) }} and {{ estimate.is_known(variables) }}
)
select *, {% if by %}dense_rank() over (order by {% for group in by %}{{ estimate.in_order(group, "by_%d" % loop.index) }}{{ ", " if not loop.last }}{% endfor %}){% else %}1{% endif %} as group_id
from units

{## groups #}
select distinct group_id, {% for group in by %}by_{{ loop.index }}, {% endfor +%}
from estimate_units
order by group_id

{## left_out #}
{% set lacks = "not " ~ estimate.is_known(variables) %}
select count(distinct {{ own.position }}) filter ({{ lacks }}), coalesce(avg(cast({{ lacks }} as double)), 0)
from work_rows
where {{ estimate.is_asked(variables) }}

{## levels #}
select cast(level as varchar)
from (select distinct value_{{ place }} as level from estimate_units)
order by {{ estimate.in_order(expression, "level") }}
limit {{ most + 1 }}

{## ratio_rows #}
create or replace temp view estimate_rows as
select {{ estimate.row(0, "value_0", "value_1" if has_bottom else 1, top_slope=1 - shifted, bottom_slope=shifted) }}
from estimate_units;

create or replace temp view estimate_features as
select {{ estimate.feature(0, "value_%d" % shifted) }} from estimate_units

{## points #}
select group_id, part, imputation_id, fsum(base * fraction * top){{ " / nullif(fsum(base * fraction * bottom), 0)" if not is_total }}
from estimate_rows
group by all

{## share_rows #}
create or replace temp view estimate_rows as
select {{ estimate.row("number", "cast(value_0 as varchar) = level", 1, feature="number") }}
from estimate_units
cross join {{ sql.records(levels, "levels") }};

create or replace temp view estimate_features as
select {{ estimate.feature("feature", "top") }} from estimate_rows

{## marks #}
select count(distinct {{ column.sql }}), count(*) filter ({{ column.sql }} = 1) from sqlimpute_input
