{% set group = (keys or ["role"]) | join(", ") %}
-- {{ title }}: approximate Bayesian bootstrap. Draw as many donors as there are, with
-- replacement{{ ", within the classes that are never widened" if keys }}. A donor's further copies get row numbers {{ turn.workspace.stride }} apart.
create or replace temp table {{ table }} as
with seated as (
    select
        *,
        row_number() over (order by {{ group }}, row_id) as seat,
        rank() over (order by {{ group }}) as first_seat,
        count(*) over (partition by {{ group }}) as seats
    from {{ table }}
    where role = 'donor'
),
drawn as (
    select first_seat + cast(floor({{ sql.draw("seat", turn.key("resample")) }} * seats) as bigint) as seat, count(*) as times
    from seated
    group by 1
)
select * from {{ table }} where role <> 'donor'
union all
select seated.* exclude (seat, first_seat, seats) replace (row_id + {{ turn.workspace.stride }} * unnest(range(times)) as row_id)
from seated
inner join drawn using (seat)
