-- {{ title }}: each recipient left draws {{ tries }} donors by weight, and takes the first that meets require.
insert into step_matches
with pending as (
    select *, {{ sql.row_key(run, "again " ~ tries) }}
    from step_members
    where {{ sql.is_pending(run) }}{{ " and imputation_id in (%s)" % sql.listed(imputations) if run.imputations.are_several }}
),
points as (
    select
        pending.*,
        try,
        pool_starts_at + cast(floor({{ sql.pair_draw("try") }} * pool_length) as bigint) as point
    from pending
    inner join step_spans using (pool_id)
    cross join range({{ tries }}) as tries (try)
)
select {{ frame.key("recipient.") }}recipient.row_id, recipient.profile_id, arg_min(donor.row_id, try), 'donor', null
from points as recipient
asof inner join step_donor_line as donor on recipient.pool_id = donor.pool_id and recipient.point >= donor.starts_at
where {{ roles.fits }}
group by {{ frame.key("recipient.") }}recipient.row_id, recipient.profile_id
