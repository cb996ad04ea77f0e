{## macros #}
{# A level's place in an ordered category, from 1. NULL for a value that is no level. #}
{% macro rank(value, type, levels) -%}
{% set plain = "varchar" if type.startswith("ENUM") else type %}
list_position(cast([{{ sql.listed(levels) }}] as {{ plain }}[]), cast({{ value }} as {{ plain }}))
{%- endmacro %}

{% macro level(rank, type, levels) -%}
cast([{{ sql.listed(levels) }}][{{ rank }}] as {{ type }})
{%- endmacro %}

{% macro single(number) -%}
cast(cast({{ number }} as float) as double)
{%- endmacro %}

{% macro days(number) -%}
if({{ number }} % 1 <> 0, error('Only whole days can be added to a date. Use round()'), cast({{ number }} as integer))
{%- endmacro %}

{# In doubles, 0.3 / 0.1 falls short of 3 by its last digit. Adding 0 turns -0 into 0. #}
{% macro whole(quotient) -%}
(if(abs({{ quotient }}) < 1e15, trunc({{ quotient }} * (1 + 4e-16)), trunc({{ quotient }})) + 0)
{%- endmacro %}

{# A value of the input in the type that holds fractions. A double counts as the digits that it is written with. #}
{% macro retyped(value, column) -%}
cast({{ "cast(cast(%s as %s) as varchar)" % (without_nan(value, column.read_as), column.read_as) if column.read_as is float_type else value }} as {{ column.type }})
{%- endmacro %}

{## log_skipped #}
insert into work_changes (step_run, imputation_id, row_id, column_name, state, how)
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ column.name | literal }}, 'skipped', 'universe'
from {{ frame.rows }}
where {{ column.universe.sql }} is false
    and {{ column.state }} <> 'skipped'
    and {{ column.reported }} is distinct from {{ sql.typed(column.keys.outside, column.type) }}

{## first_universe #}
-- {{ title }}: {{ columns | map(attribute="sql") | join(" and ") | comment }} {{ "is skipped outside its" if columns | length == 1 else "are skipped outside their" }} universe.
update {{ frame.table }}
{% for column in columns %}
{{ "set" if loop.first else "   " }} {{ column.sql }} = {{ "null" if column.keys.outside is none else sql.typed(column.keys.outside, column.type) }}, {{ column.state }} = 'skipped'{{ "," if not loop.last }}
{% endfor %}
{{ frame.where(columns[0].universe.sql ~ " is false") }}

{## log_outside #}
insert into work_changes (step_run, imputation_id, row_id, column_name, state, how)
{% for column in columns %}
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ column.name | literal }}, 'outside', 'universe'
from {{ frame.rows }}
where not {{ universe.sql }}
    and {{ column.reported }} is distinct from {{ sql.typed(outside, column.type) }}
{{ "union all" if not loop.last }}
{% endfor %}

{## step_universe #}
-- {{ title }}: rows outside the universe take no part.
update work_rows
set
{% for column in columns %}
{% if column.universe %}
    {{ column.sql }} = if({{ column.state }} = 'skipped', {{ column.sql }}, {{ sql.typed(outside, column.type) }}),
    {{ column.state }} = if({{ column.state }} = 'skipped', 'skipped', 'outside'){{ "," if not loop.last }}
{% else %}
    {{ column.sql }} = {{ outside | literal }},
    {{ column.state }} = 'outside'{{ "," if not loop.last }}
{% endif %}
{% endfor %}
{{ frame.where("not " ~ universe.sql) }}

{## column_universe #}
-- {{ title }}: {{ column.sql | comment }} is skipped outside its universe, and comes back if a row re-enters it.
update {{ frame.table }}
set {{ column.sql }} = if({{ column.universe.sql }} is false, {{ sql.typed(column.keys.outside, column.type) }}, {{ column.own_answer }}),
    {{ column.state }} = if({{ column.universe.sql }} is false, 'skipped', {{ column.answer_state }})
{{ frame.where("(%s is false) <> (%s = 'skipped')" % (column.universe.sql, column.state)) }}

{## lift_universe #}
-- {{ title }}: uncover the skipped values of {{ column.sql | comment }}, so that none escapes the edit if its gate reopens.
update work_rows
set
    {{ column.sql }} = {{ column.own_answer }},
    {{ column.state }} = {{ column.answer_state }}
where {{ column.state }} = 'skipped'

{## add_answer_state #}
-- {{ title }}: remember which values of {{ column.sql | comment }} follow from imputed ones, in case a gate closes and reopens.
alter table work_rows add column {{ column.is_answer_amended }} boolean default false

{## restore_answer_state #}
-- {{ title }}: a value of {{ column.sql | comment }} that followed from an imputed one still does when it comes back.
update {{ frame.table }}
set {{ column.state }} = 'amended'
where {{ column.state }} = 'edited' and {{ column.is_answer_amended }}

{## note_outside #}
{# A unit is known by its position, which a fractional step leaves as it is. #}
create or replace temp table step_outside_{{ run.number }} as
{% for column in columns %}
select
    {{ loop.index0 }} as place, {{ frame.imputation_number }} as imputation_id, {{ own.position }} as unit,
    {{ column.cleaned() }} is not null and {{ column.when.changed }} as was_reported
from {{ frame.rows }}
where {{ column.state }} = 'outside'
{{ "union all" if not loop.last }}
{% endfor %}

{## outside_since #}
{# Of the noted values, in the first imputation that has any: those that the step imputed, or set in place of a report, and
   those that are inside its universe and still blank. #}
with since as (
    select
        noted.*,
        case noted.place
{% for column in columns %}
            when {{ loop.index0 }} then case
                when work_rows.{{ column.state }} = 'imputed' then true
                when work_rows.{{ column.state }} = 'outside' then if(work_rows.{{ own.prefix }}is_inside, false, null)
                when work_rows.{{ column.state }} <> 'skipped' and noted.was_reported and work_rows.{{ column.sql }} is not null then true
            end
{% endfor %}
        end as is_filled,
        cast({{ sql.row_id(ids, own, "work_rows") }} as varchar) as id,
        work_rows.{{ own.row }} as row_id
    from step_outside_{{ run.number }} as noted
    inner join (select *, {{ run.universe.sql if run.universe else "false" }} as {{ own.prefix }}is_inside from work_rows) as work_rows
        on work_rows.{{ own.position }} = noted.unit{{ frame.in_imputation("work_rows", "noted") }}
),
units as (
    select place, was_reported, is_filled, imputation_id, id, min(row_id) as row_id
    from since
    where is_filled is not null
    group by all
)
select place, was_reported, is_filled, count(*), arg_min(id, row_id, {{ examples }})
from units
group by place, was_reported, is_filled, imputation_id
qualify imputation_id = min(imputation_id) over (partition by place, was_reported, is_filled)
order by place, was_reported desc, is_filled desc

{## clear_summaries #}
-- A row that ended outside the universe of {{ amount.sql | comment }} has no bracket.
update work_rows
set {% for column in summaries %}{{ column.sql }} = null{{ ", " if not loop.last }}{% endfor +%}
where {{ amount.when.skipped }}
