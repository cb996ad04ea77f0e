{% import "fractional/macros.sql" as fefi %}
{% set keys %}pool_id, is_recipient{% for item in items %}, level_{{ item }}, is_open_{{ item }}, fills_{{ item }}, is_skipped_{{ item }}, value_{{ item }}{% endfor %}, barred{% endset %}
-- {{ title }}: collapse the units. Recipients of one pattern with the same reported levels
-- are one atom, and so are donors with the same values. A cell is the donors with the same levels.
create or replace temp view step_keys as
select * replace (
{% for item in items %}
    if(is_open_{{ item }}, null, level_{{ item }}) as level_{{ item }},
    if(is_recipient, null, value_{{ item }}) as value_{{ item }}{{ "," if not loop.last }}
{% endfor %}
)
from step_units;

create or replace temp table step_atoms as
select
    row_number() over (order by {{ keys }}) as atom,
    dense_rank() over (order by pool_id, is_recipient, {{ fefi.each("level", items) }}) as cell,
    dense_rank() over (order by is_recipient, {{ fefi.each("is_open", items) }}, {{ fefi.each("fills", items) }}, barred) as pattern,
    {{ keys }},
    min(row_id) as first_row,
    count(*) as units
from step_keys
group by {{ keys }};

create or replace temp table step_atom_rows as
select row_id, profile_id, atom, is_recipient
from step_keys
inner join step_atoms using (pool_id, is_recipient)
where step_keys.barred is not distinct from step_atoms.barred
{% for item in items %}
{% for name in ("level", "is_open", "fills", "is_skipped", "value") %}
    and step_keys.{{ name }}_{{ item }} is not distinct from step_atoms.{{ name }}_{{ item }}
{% endfor %}
{% endfor %}
