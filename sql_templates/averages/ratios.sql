{% import "averages/macros.sql" as average %}
-- {{ title }}: {{ "each pool's weighted total of the amount over that of the auxiliary" if has_auxiliary else "each pool's weighted mean" }}.
create or replace temp table step_averages as
with terms as (
    select pool_id, weight * amount as numerator, weight{{ " * auxiliary" if has_auxiliary }} as denominator
    from step_members
    where not is_recipient
),
{{ average.ratios(["pool_id"]) }}
select pool_id, ratio as average from ratios
