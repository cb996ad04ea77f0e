-- Each donor of the recipient's pool, with how far the ratio of their sizes is from 1.
select recipient.row_id, donor.row_id as donor_id, abs(ln(donor.size / recipient.size)) as distance
from step_members as recipient
inner join step_members as donor using (pool_id)
where recipient.is_recipient and not donor.is_recipient and recipient.size > 0 and donor.size > 0
