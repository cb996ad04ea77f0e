{% import "averages/macros.sql" as average %}
{% set keys = (class_keys + ["period_number"]) | join(", ") %}
-- {{ title }}: for each class and period, the links from the periods on either side, over the
-- units that reported in both, and the ratio to the auxiliary.
create or replace temp table step_links as
with terms as (
{% for kind, base in (("forward", "previous_amount"), ("backward", "next_amount"), ("auxiliary", "auxiliary")) %}
    select {{ keys }}, {{ kind | literal }} as kind, weight * amount as numerator, weight * {{ base }} as denominator
    from step_panel
    where is_donor and {{ base }} is not null
{% if not loop.last %}
    union all
{% endif %}
{% endfor %}
),
{{ average.ratios(class_keys + ["period_number", "kind"]) }}
select * from ratios
