{% import "estimate/macros.sql" as estimate %}
{% set p, workspace = own.prefix, turn.workspace %}
{% import "work/macros.sql" as work %}
{% macro in_order(expression, name) %}{{ work.rank(name, expression.type, expression.levels) ~ ", " if expression.levels }}{{ name }}{% endmacro %}
{# A cell is one estimate: a group of `by`, and for a share a level. Each row stands once in each cell of its group. #}
create or replace temp table estimate_units as
select
    {{ own.copy if workspace.implicates > 1 else 1 }} as implicate,
    {{ own.position }} as position,
    cast({{ weight.sql if weight else 1 }} as double) as base,
    {{ p ~ "fraction" if workspace.is_fractional else "1e0" }} as fraction,
{% if workspace.is_fractional %}
    {{ p }}list_id as list_id,
{% endif %}
    {{ sql.is_filled(measure.column) if measure.column and measure.column.is_imputed else "false" }} as is_imputed,
{% for group in by %}
    {{ group.sql }} as by_{{ loop.index }},
{% endfor %}
    {{ estimate.value(measure, statistic) }} as value
from work_rows
where {{ estimate.is_asked(measure) }} and {{ estimate.value(measure, statistic) }} is not null;

create or replace temp table estimate_levels as
{{ "select distinct value as level from estimate_units" if statistic == "share" else "select null as level" }};

create or replace temp table estimate_cells as
select row_number() over (order by {% for group in by %}{{ in_order(group, "by_%d" % loop.index) }}, {% endfor %}{{ in_order(measure, "level") if statistic == "share" else "level" }}) as cell, *
from (select distinct {% for group in by %}by_{{ loop.index }}, {% endfor %}1 as one from estimate_units)
cross join estimate_levels;

create or replace temp view estimate_rows as
select
    estimate_units.*, cell, level,
    {{ "cast(value = level as double)" if statistic == "share" else "value / " ~ size | literal }} as y
from estimate_units
inner join estimate_cells on true
{% for group in by %}
    and estimate_units.by_{{ loop.index }} is not distinct from estimate_cells.by_{{ loop.index }}
{% endfor %}
