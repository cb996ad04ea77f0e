-- {{ title }}: take back the donors that fail require.
delete from step_matches
where row_id in (
    select step_matches.row_id
    from step_matches
    inner join step_roles as recipient on recipient.row_id = step_matches.row_id
    inner join step_roles as donor on donor.row_id = step_matches.donor_id
    where {{ sql.meets(roles) }} is not true
)
