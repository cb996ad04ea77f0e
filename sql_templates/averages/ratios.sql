{% import "averages/macros.sql" as average %}
-- {{ title }}: {{ what }}.
create or replace temp table step_averages as
with terms as (
    select pool_id, weight * amount as numerator, {{ denominator }} as denominator
    from step_members
    where not is_recipient
),
{{ average.ratios(["pool_id"]) }}
select pool_id, ratio as average from ratios
