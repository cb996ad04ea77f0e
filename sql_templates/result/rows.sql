{% set is_text = is_text | default(false) %}
{% set replaced = columns | rejectattr("is_derived") | list %}
{% set guard = ids[0] if ids and not is_text %}
{% set is_fractional, replicates, p = workspace.is_fractional, workspace.replicates, own.prefix %}
{% set source = "sqlimpute_text" if is_text else "sqlimpute_input" %}
-- Put the changed columns and their flags beside the untouched ones, in the input's order.
-- Flags: 0 unchanged, 1 imputed, 2 set by a rule, 3 still missing.
create or replace temp view {{ "sqlimpute_text_rows" if is_text else "sqlimpute_rows" }} as
with outcome as (
    select
{% for column in columns %}
{% if column.has_flag %}
        cast({{ sql.flag(column) }} as tinyint) as {{ (column.name ~ suffix) | identifier }},
{% endif %}
{% if column.is_imputed or column.is_derived %}
        {{ column.sql }},
{% else %}
        if({{ column.state }} = 'reported', {{ column.reported }}, {{ column.sql }}) as {{ column.sql }},
{% endif %}
{% endfor %}
{% if is_fractional %}
        {{ p }}index, {{ p }}fraction, {{ p }}factors, {{ own.weight }}, {{ own.position }},
        {{ workspace.scope.weight.sql if workspace.scope.weight else 1 }} as {{ p }}base,
{% elif workspace.has_copies %}
        {{ p }}implicate, {{ own.position }},
{% endif %}
        {{ guard.sql if guard else own.position if not workspace.has_copies else 1 }}
    from work_rows
{% if not workspace.has_copies and not workspace.scope.keeps_order %}
    order by {{ own.position }}
{% endif %}
)
select
{% if replaced %}
    input.*{{ " exclude (%s)" % own.position if workspace.has_copies }} replace (
{% for column in replaced %}
        outcome.{{ column.sql }} as {{ column.sql }}{{ "," if not loop.last }}
{% endfor %}
    )
{%- else %}
    input.*{{ " exclude (%s)" % own.position if workspace.has_copies }}
{%- endif %}
{% for column in columns if column.is_derived %},
    outcome.{{ column.sql }}
{%- endfor %}
{% for column in columns if column.has_flag %},
    outcome.{{ (column.name ~ suffix) | identifier }}
{%- endfor %}
{% if is_fractional %},
    outcome.{{ p }}index as "ImpIndex",
    outcome.{{ p }}fraction as "FracWgt",
    outcome.{{ own.weight }} as "ImpWt"
{%- for number in range(1, replicates.count + 1 if replicates else 0) %},
    {{ "cast(%s.%s as double)" % ("input" if not is_text else "given", replicates.given[number - 1].sql if not is_text else "weight_%d" % number) if replicates.given else "outcome.%sbase * design_factors.factors[%d]" % (p, number) }} * coalesce(outcome.{{ p }}factors[{{ number }}], 1) as "ImpRepWt_{{ number }}"
{%- endfor +%}
from (select *, row_number() over () as {{ own.position }} from {{ source }}) as input
inner join outcome on outcome.{{ own.position }} = input.{{ own.position }}
{% if replicates and not replicates.given %}
inner join design_units on design_units.position = outcome.{{ own.position }}
inner join design_factors on design_factors.psu = design_units.psu
{% elif replicates and is_text %}
inner join design_weights as given on given.position = outcome.{{ own.position }}
{% endif %}
{% elif workspace.has_copies %},
    outcome.{{ p }}implicate as implicate
from (select *, row_number() over () as {{ own.position }} from {{ source }}) as input
inner join outcome on outcome.{{ own.position }} = input.{{ own.position }}
{% else +%}
from {{ source }} as input
positional join outcome
{% endif %}
{% if guard %}
where if(input.{{ guard.sql }} = outcome.{{ guard.sql }}, true, error('The input changed during the run'))
{% endif %}
{% if is_fractional %}
order by outcome.{{ own.position }}, outcome.{{ p }}index
{% elif workspace.has_copies %}
order by outcome.{{ p }}implicate, outcome.{{ own.position }}
{% endif %}
