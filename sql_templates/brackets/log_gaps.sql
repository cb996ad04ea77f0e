insert into work_gaps
with unfilled as (
    select row_id, cell_id
    from step_roles
    inner join step_cells
{{ sql.same_cell(classes) }}    where step_cells.role = 'recipient' and not is_served and row_id not in (select row_id from step_matches)
),
homes as (
    select {{ own.prefix }}person as person, {{ own.prefix }}home as home, unfilled.cell_id
    from step_people
    inner join unfilled on unfilled.row_id = step_people.{{ own.row }}
)
select
    {{ turn.number }},
    {{ copy.number(turn) }},
    {{ "unnest([respondent_row, spouse_row])" if people | length > 1 else "home" }},
    [{{ sql.listed(people | map(attribute="amount.name")) }}][person], 'recipient', cell_id, false
from homes{{ " inner join step_households on respondent_row = home" if people | length > 1 }}
