-- {{ title }}: number the new rows. A recipient's first keeps its number.
create or replace temp table step_new_rows as
with listed as (
    select
        step_copies.* exclude (row_id, donor_id),
        {{ "members" if frame.members else "step_copies" }}.row_id,
        {{ "%d - " % frame.last_row if frame.is_from_donor_file }}donor_id as donor_id
    from step_copies{{ " inner join %s as members on members.first_id = step_copies.row_id" % frame.members.view if frame.members }}
)
select *, if(lag(row_id) over in_order = row_id, last_row + row_number() over in_order, row_id) as new_row
from listed
cross join (select max({{ own.row }}) as last_row from work_rows)
window in_order as (order by row_id, option)
