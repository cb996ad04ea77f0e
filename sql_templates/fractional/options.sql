{% import "fractional/macros.sql" as fefi %}
-- {{ title }}: what each cell offers each pattern: its donors' distinct values of the missing items.
create or replace temp table step_offers as
with patterns as (
    select distinct pool_id, pattern, barred, {{ fefi.each("is_open", items) }}, {{ fefi.each("fills", items) }}
    from step_atoms
    where is_recipient
),
offered as (
    select
        pool_id, pattern.pattern, cell, atom, first_row,
{% for item in items %}
        if(pattern.is_open_{{ item }}, null, level_{{ item }}) as level_{{ item }},
        if(pattern.fills_{{ item }} and not is_skipped_{{ item }}, value_{{ item }}, null) as value_{{ item }},
{% endfor %}
    from step_atoms
    inner join patterns as pattern using (pool_id)
    where not is_recipient and list_contains(pattern.barred, first_row) is not true
)
select *, dense_rank() over (order by pattern, cell, {{ fefi.each("value", items) }}) as option
from offered;

-- A group is an atom of recipients. It is paired with each cell that agrees on what it reported.
create or replace temp view step_agreements as
select recipient.atom as group_id, recipient.units, pool_id, pattern, donor.cell, donor.options
from step_atoms as recipient
inner join (
    select pool_id, pattern, cell, {{ fefi.each("level", items) }}, count(distinct option) as options from step_offers group by all
) as donor using (pool_id, pattern)
where recipient.is_recipient
{% for item in items %}
    and recipient.level_{{ item }} is not distinct from donor.level_{{ item }}
{% endfor %}
