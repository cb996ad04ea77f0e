{## roles #}
{% set role, classes = own.role, roles.classes %}
{% macro role_case() %}
    case
{% for case in cases %}
        {{ "when %s then" % case.condition if case.condition else "else" }} {{ "step_role '%s'" % case.role if case.role else "null" }} -- {{ case.meaning }}
{% endfor %}
    end as {{ role }}
{%- endmacro %}
-- {{ title }}: who takes and who gives.
create or replace temp {{ sql.draft(run) if is_draft else "table step_roles" }} as
{% if role != "role" %}
with assigned as (
{% endif %}
select
{{ "    " ~ role ~ "," if is_nested else role_case() ~ "," }}
{% if is_draft %}
    {{ roles.eligibility.lacks_any }} as lacks_value,
{% endif %}
{% for target in roles.targets if roles.lists_takes %}
    {{ target.is_taken }} as takes_{{ loop.index }},
{% endfor %}
{% for key in classes.strict + classes.loose %}
    {{ key.sql }} as {{ key.name }},
{% endfor %}
{% for constraint in classes.skip_constraints %}
    -- Does a recipient need, and is a donor, a row where {{ constraint.words | comment }}?
    if({{ role }} = 'donor', {{ constraint.of_donor }},
        {{ constraint.of_recipient }}) as skip_{{ loop.index }},
{% endfor %}
{% if classes.imputed_in_strict %}
    {{ role }} = 'donor' and {{ sql.any_filled(classes.imputed_in_strict) }} as is_last_resort,
{% endif %}
{% if classes.gaps %}
    -- The match columns that the row lacks, a bit for each. A donor may lack only what its recipient does.
    {% for condition in classes.gaps %}if({{ condition }}, {{ 2 ** loop.index0 }}, 0){{ " | " if not loop.last }}{% endfor %} as gaps,
{% endif %}
{% for argument in (roles.requirement.arguments if roles.requirement else []) %}
    {{ argument.sql }} as {{ argument.name }},
{% endfor %}
{% for name, value in roles.extras.items() %}
    {{ value }} as {{ name }},
{% endfor %}
{% if run.traits.adds_rows %}
    {{ own.position }} as unit,
{% endif %}
{% if roles.is_weighted %}
    {{ own.weight }} as weight,
{% endif %}
    {{ frame.as_key }}{{ own.row }} as row_id
from {{ "(\n    select *,\n%s\n    from %s\n)" % (role_case(), frame.rows) if is_nested else frame.rows }}
{% if cases | rejectattr("role") | list or cases[-1].condition %}
where {{ role }} is not null
{% endif %}
{% if role != "role" %}
)
select * exclude ({{ role }}), {{ role }} as role from assigned
{% endif %}

{## resample #}
{% set group = ((["imputation_id"] if frame.key() else []) + keys) | join(", ") %}
-- {{ title }}: approximate Bayesian bootstrap. Draw as many donors as there are, with
-- replacement{{ ", within the classes that are never widened" if keys }}. A donor that is drawn again gets a new row_id, past all rows,
-- and original_id says which row it is.
create or replace temp table {{ table }} as
with placed as materialized (
    select *, row_number() over () as place
    from (from {{ table }} where role = 'donor' order by {{ group ~ ", " if group }}row_id)
),
classes as (
    select {{ frame.key() }}min(place) as first_place, count(*) as places{{ ", min(first_place) over (partition by imputation_id) - 1 as passed" if frame.key() and keys else ", first_place - 1 as passed" if frame.key() }}
    from placed{{ "\n    group by " ~ group if group }}
),
drawn as (
    select first_place + cast(floor({{ sql.draw(run, "resample", "place - passed" if frame.key() else "place") }} * places) as bigint) as place, count(*) as times
    from (select *, unnest(range(first_place, first_place + places)) as place from classes)
    group by all
)
select *, row_id as original_id from {{ table }} where role <> 'donor'
union all
select placed.* exclude (place) replace (row_id + {{ frame.last_row + (frame.donor_rows or 0) + 1 }} * unnest(range(times)) as row_id), placed.row_id
from placed
inner join drawn using (place)

{## require #}
-- {{ title }}: the condition that a completed row must meet.
create or replace temp macro step_require({{ arguments | map(attribute="parameter") | join(", ") }}) as
{{ condition.sql }}
