-- {{ title }}: each recipient left draws by weight among all the donors that meet require.
-- The least of -ln(uniform) / weight falls to each donor in proportion to its weight.
insert into step_matches
with pending as (
    select *, {{ sql.row_key(run, "all") }}
    from step_members
    where {{ sql.is_pending(run) }}{{ " and imputation_id in (%s)" % sql.listed(imputations) if run.imputations.are_several }}
),
fitting as (
    select
        {{ frame.key("recipient.") }}recipient.row_id, recipient.profile_id, row_key,
        donor.row_id as donor_id, {{ "donor.weight" if roles.is_weighted else "1" }} as weight
    from pending as recipient
    inner join step_members as donor on donor.pool_id = recipient.pool_id and not donor.is_recipient
    where {{ roles.fits }}
),
raced as (
    select *, -ln({{ sql.pair_draw("donor_id") }}) / weight as finish
    from fitting
)
select {{ frame.key() }}row_id, profile_id, arg_min(donor_id, (finish, donor_id)), 'donor', null
from raced
group by {{ frame.key() }}row_id, profile_id
