{% import "estimate/macros.sql" as estimate %}
create or replace temp table estimate_terms as
select
    group_id, imputation_id, position, base, fraction, list_id, is_imputed, value_0 as y, 1e0 as x_0,
{% for term in terms %}
    ({{ estimate.term(term.factors) }} - {{ term.centre | literal }}) / {{ term.span | literal }} as x_{{ loop.index }},
{% endfor %}
from estimate_units
