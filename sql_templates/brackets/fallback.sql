{% set low, high = "step_roles." ~ classes.keys[classes.strict | length - 2], "step_roles." ~ classes.keys[classes.strict | length - 1] %}
{% set bottom, top = step.bottom | literal, step.top | literal %}
{% set is_inclusive = step.lower or step.upper %}
{# A bound in units of the column's last decimal. Rounding takes out the noise of multiplying doubles. #}
{% macro units(bound) -%}
round(cast({{ bound }} as double) * 1e{{ decimals }}, 6)
{%- endmacro %}
-- {{ title }}: a bracket with no donor gives its midpoint, or 1 more than the bottom of a top-open one.
create or replace temp table step_matches as
with unserved as (
    select
        row_id, profile_id,
{% if decimals is not none %}
        -- The least and the greatest value in the bracket that the column can hold, in units of its last digit.
        greatest({{ "ceil(%s)" % units(low) if is_inclusive else "floor(%s) + 1" % units(low) }}, ceil({{ units(bottom) }})) as lowest,
        least({{ "floor(%s)" % units(high) if is_inclusive else "ceil(%s) - 1" % units(high) }}, floor({{ units(top) }})) as highest,
{% endif %}
        if({{ high }} is null, 'above bracket', 'midpoint') as how,
        if(
            {{ high }} is null,
            least(greatest({{ low }}, {{ bottom }}) + 1, {{ top }}),
            greatest({{ low }}, {{ bottom }}) / 2 + {{ high }} / 2
        ) as value
    from step_roles
    inner join step_profiles
{{ sql.same_profile(classes) }}    where step_profiles.role = 'recipient' and pool_donors = 0 and coalesce({{ low }}, {{ high }}) is not null
)
select * from step_matches
union all by name
{% if decimals is none %}
select * from unserved
{% else %}
select
    row_id, profile_id,
    if(lowest > highest, 'beside bracket', how) as how,
    case
        when lowest > highest then value
        when round({{ units("value") }}) < lowest then lowest / 1e{{ decimals }}
        when round({{ units("value") }}) > highest then highest / 1e{{ decimals }}
        else value
    end as value
from unserved
{% endif %}
