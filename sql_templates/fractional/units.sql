-- {{ title }}: those recipients and their pools' donors take part in the EM.
{{ "create or replace temp table step_units as" if is_first else "insert into step_units" }}
select * exclude (weight) replace (cast(pool_id as bigint) + {{ (run.draws.round - 1) * 10 ** 10 }} as pool_id, cast(profile_id as bigint) as profile_id){{ ", null::bigint[] as barred" if not has_barred }}
from step_members{{ " left join (select row_id, barred from step_barred) using (row_id)" if has_barred }}
where not is_recipient or row_id in (select row_id from step_matches)
