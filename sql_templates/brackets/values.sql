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
    frame.{{ person.amount.sql }} is not null as has_amount_{{ number }},
{% if has_spouse %}
    coalesce({{ outcome }}.how, if({{ outcome }}.value is not null and not has_amount_{{ number }}, if({{ outcome }}.is_kept, 'imputed household', 'household'), null)) as how_{{ number }},
{% else %}
    {{ outcome }}.how as how_1,
{% endif %}
    {%+ for name in ("s", "d", "e", "t", "donor_id", "profile_id", "distance") %}{{ outcome }}.{{ name }} as {{ name }}_{{ number }}, {% endfor +%}
{% endfor %}
    frame.{{ own.row }} as row_id
from {{ "(select respondent_row as home, unnest([respondent_row, spouse_row]) as row_id from step_households) as members" if has_spouse else "step_worked_out as person_1" }}
inner join (
    select {{ own.row }}, {{ people | map(attribute="amount.sql") | join(", ") }} from {{ frame.rows }} where {{ run.inside }} and {{ marks.may_take }}
) as frame on frame.{{ own.row }} = {{ "members" if has_spouse else "person_1" }}.row_id
{% for person in people if has_spouse %}
left join step_outcomes as person_{{ loop.index }} on person_{{ loop.index }}.home = members.home and person_{{ loop.index }}.person = {{ loop.index }}
{% endfor %}
