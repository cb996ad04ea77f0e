{% import "fractional/macros.sql" as fefi %}
-- {{ title }}: each recipient's new rows, in the order of their values. The first keeps its number.
create or replace temp table step_copies as
with offers as (
    select option, min(first_row) as donor_id, {{ fefi.each("value", items) }} from step_offers group by all
),
options as (
    -- Equal values may be spelled differently, as -0.0 and 0.0 are. An option has its first donor's spelling.
    select
        offers.option,
        offers.donor_id,
{% for column in columns %}
        if(offers.value_{{ loop.index }} is null, null, work_rows.{{ column.sql }}) as value_{{ loop.index }},
{% endfor %}
    from offers
    inner join work_rows on work_rows.{{ own.row }} = offers.donor_id
),
chosen as (
    select step_atom_rows.row_id, cell_id, pick_id, fraction, option
    from step_atom_rows
    inner join step_picks on step_picks.group_id = atom and step_picks.row_id = 0
{% if step.max_donors %}
    union all
    select row_id, cell_id, pick_id, fraction, option from step_picks inner join step_atom_rows using (row_id) where is_recipient
{% endif %}
)
select
    *,
    if(lag(row_id) over in_order = row_id, last_row + row_number() over in_order, row_id) as new_row
from chosen
inner join options using (option)
cross join (select max({{ own.row }}) as last_row from work_rows)
window in_order as (order by row_id, option)
