insert into work_gaps
with unfilled as (
    select row_id, cell_id, if(is_served, {{ constraint | literal }}, 'recipient') as reason
    from step_roles
    inner join step_cells
{{ sql.same_cell(classes) }}    where step_cells.role = 'recipient' and {{ "may_retry is not true" if may_retry else "not is_served" }} and row_id not in (select row_id from step_matches)
),
homes as (
    select {{ own.prefix }}person as person, {{ own.prefix }}home as home, unfilled.cell_id, unfilled.reason
    from step_people
    inner join unfilled on unfilled.row_id = step_people.{{ own.row }}
)
select
    {{ turn.number }},
    {{ frame.number() }},
    {{ "unnest([respondent_row, spouse_row])" if people | length > 1 else "home" }},
    [{{ sql.listed(people | map(attribute="amount.name")) }}][person], reason, cell_id, false
from homes{{ " inner join step_households on respondent_row = home" if people | length > 1 }}
