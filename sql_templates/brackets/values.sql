{% set has_spouse = people | length > 1 %}
-- {{ title }}: what goes in each row{{ "; both rows of a household get both people's values" if has_spouse }}.
create or replace temp view step_amounts as
select
{% for person in people %}
{% set number, outcome = loop.index, "person_" ~ loop.index %}
{% for name in ("value", "copied") %}
    {{ ("round(%s.%s)" if person.amount.type is integer_type else "%s.%s") % (outcome, name) }} as {{ name }}_{{ number }},
{% endfor %}
    if(copied_{{ number }} is null, value_{{ number }}, null) as computed_{{ number }},
{% if has_spouse %}
    coalesce({{ outcome }}.how, if({{ outcome }}.value is not null and work_rows.{{ person.amount.sql }} is null, if({{ outcome }}.is_kept, 'imputed household', 'household'), null)) as how_{{ number }},
{% else %}
    {{ outcome }}.how as how_1,
{% endif %}
    {{ outcome }}.row_id as person_{{ number }},
{% for name in "sdet" %}
    {{ outcome }}.{{ name }} as {{ name }}_{{ number }},
{% endfor %}
{% endfor %}
{% if has_spouse %}
    work_rows.{{ own.row }} as row_id
from (select respondent_row as home, unnest([respondent_row, spouse_row]) as row_id from step_households) as members
inner join (select {{ own.row }}, {{ people | map(attribute="amount.sql") | join(", ") }} from {{ copy.work_rows(turn) }}{{ " where " ~ turn.outcome.universe.sql if turn.outcome.universe }}) as work_rows on work_rows.{{ own.row }} = members.row_id
{% for person in people %}
left join step_outcomes as person_{{ loop.index }} on person_{{ loop.index }}.home = members.home and person_{{ loop.index }}.person = {{ loop.index }}
{% endfor %}
{% else %}
    row_id
from step_worked_out as person_1
{% endif %}
