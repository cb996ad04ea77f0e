{% set is_soft = roles.requirement and roles.requirement.is_soft %}
-- {{ title }}: each recipient takes the nearest of them{{ " that fits" if roles.requirement }}.
create or replace temp table step_matches as
with candidates as (
    select *, {{ ranked.ties or sql.pair_draw("donor_id") }} as tie
    from (select *, {{ sql.row_key(run, "ties") }} from step_candidates)
)
select
    {{ frame.key("candidates.") }}candidates.row_id, recipient.profile_id, donor_id, {{ ranked.how | literal }} as how,
    cast(candidates.distance as double) as distance
from candidates
inner join step_members as recipient on {{ frame.joins("recipient", "candidates") }} and recipient.is_recipient
inner join step_roles as donor on {{ frame.joins("donor", "candidates", "donor_id") }}
where {{ "true" if is_soft else roles.fits }}
qualify row_number() over (
    partition by {{ frame.key("candidates.") }}candidates.row_id
    order by {{ roles.fits ~ " is not true, " if is_soft }}candidates.distance, tie, donor_id
) = 1
