{% import "fractional/macros.sql" as fefi %}
-- {{ title }}: each recipient's new rows. Their options are numbered in the order of their values.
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
        if(offers.value_{{ loop.index }} is null, null, frame.{{ column.sql }}) as value_{{ loop.index }},
{% endfor %}
    from offers
    inner join {{ frame.rows }} as frame on frame.{{ own.row }} = offers.donor_id
),
chosen as (
    select step_atom_rows.row_id, profile_id, pick_id, fraction, option
    from step_atom_rows
    inner join step_picks on step_picks.group_id = atom and step_picks.row_id = 0
{% if step.max_donors %}
    union all
    select row_id, profile_id, pick_id, fraction, option from step_picks inner join step_atom_rows using (row_id) where is_recipient
{% endif %}
)
select * from chosen inner join options using (option)
