{% import "estimate/macros.sql" as estimate %}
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
