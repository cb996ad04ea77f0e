{% set group = frame.key() ~ (keys or ["role"]) | join(", ") %}
{% set in_imputation = "partition by imputation_id " if run.imputations.are_several else "" %}
-- {{ title }}: approximate Bayesian bootstrap. Draw as many donors as there are, with
-- replacement{{ ", within the classes that are never widened" if keys }}. A donor that is drawn again gets a new row_id, past all rows,
-- and original_id says which row it is.
create or replace temp table {{ table }} as
with placed as (
    select
        *,
        row_number() over ({{ in_imputation }}order by {{ group }}, row_id) as place,
        rank() over ({{ in_imputation }}order by {{ group }}) as first_place,
        count(*) over (partition by {{ group }}) as places
    from {{ table }}
    where role = 'donor'
),
drawn as (
    select {{ frame.key() }}first_place + cast(floor({{ sql.draw(run, "resample", "place") }} * places) as bigint) as place, count(*) as times
    from placed
    group by all
)
select *, row_id as original_id from {{ table }} where role <> 'donor'
union all
select
    placed.* exclude (place, first_place, places) replace (row_id + {{ frame.last_row + (frame.donor_rows or 0) + 1 }} * unnest(range(times)) as row_id),
    placed.row_id
from placed
inner join drawn on drawn.place = placed.place{{ frame.same("drawn", "placed") }}
