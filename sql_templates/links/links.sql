{% import "averages/macros.sql" as average %}
{% import "links/macros.sql" as link %}
-- {{ title }}: for each class and period, the units that reported in it and in the period on one side, or that have an auxiliary.
create or replace temp view step_pairs_of_periods as
with pairs as (
{% for kind, base in (("forward", "previous_amount"), ("backward", "next_amount"), ("auxiliary", "auxiliary")) %}
    select {{ (keys + ["period_number"]) | join(", ") }}, {{ kind | literal }} as kind, row_id, weight, amount, {{ base }} as auxiliary
    from step_panel
    where is_donor and {{ base }} is not null
{{ "    union all" if not loop.last }}
{% endfor %}
)
{% if varies %}
-- The Bayesian bootstrap: in each implicate a unit's weight is multiplied by an exponential draw.
{% endif %}
select * replace ({{ link.widened(classes) }}{{ ", weight * -ln(%s) as weight" % sql.draw(run, "resample") if varies }})
from pairs
cross join {{ sql.records(widths, "widths") }};

-- {{ title }}: the links, each a ratio of weighted totals over those units.
create or replace temp table step_links as
with terms as (
    select *, weight * amount as numerator, weight * auxiliary as denominator from step_pairs_of_periods
),
{{ average.ratios(keys + ["width", "period_number", "kind"]) }}
select *, row_number() over (order by {{ (keys + ["width", "period_number", "kind"]) | join(", ") }}) as link_id from ratios
