{# Over a row of the work table. A skip is read off the universe, so these hold for a row that a donor has yet to complete. #}

{% macro is_outside_step(column) -%}
({{ column.state }} = 'outside'{{ " and %s is distinct from 0" % column.sql if column.is_number and column.type != "DATE" else " and %s is null" % column.sql if not column.is_number }})
{%- endmacro %}

{% macro is_void(column) -%}
{{ joined(([column.universe.sql ~ " is false"] if column.is_void_outside else []) + ([is_outside_step(column)] if column.step_gates else []), true) }}
{%- endmacro %}

{# A date counts in days. An infinite amount counts as a vast one, so that it still has a side. #}
{% macro number(value, type) -%}
{% if type == "DATE" %}({{ value }} - date '1970-01-01')
{%- elif type is float_type %}if(isinf({{ value }}), sign({{ value }}) * 1e150, {{ value }})
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{% macro as_double(value, type) -%}
{{ value if type is float_type else "cast(%s as double)" % value }}
{%- endmacro %}

{# In a type that has room for sums. #}
{% macro in_full(value, decimals) -%}
cast({{ value }} as {{ "decimal(38, %d)" % decimals if decimals else "hugeint" }})
{%- endmacro %}

{% macro amount(column, is_coalesced) -%}
{% set value = number(column.sql, column.type) %}
{% set value = "coalesce(%s, 0)" % value if is_coalesced else value %}
{% set value = "if(%s, 0, %s)" % (is_outside_step(column), value) if column.step_gates else value %}
{{ "if(%s is false, 0, %s)" % (column.universe.sql, value) if column.universe else value }}
{%- endmacro %}

{# A level's place among those known, from 0. Any other value comes after them. #}
{% macro code(column, levels) -%}
{% set value = "if(%s is false, %s, %s)" % (column.universe.sql, sql.typed(column.keys.outside, column.type), column.sql) if column.universe else column.sql %}
if({{ value }} is null, null, coalesce(list_position([{{ sql.listed(levels) }}]::varchar[], cast({{ value }} as varchar)) - 1, {{ levels | length }}))
{%- endmacro %}

{% macro switch(condition) -%}
cast({{ condition }} as integer)
{%- endmacro %}

{# It lacks a value, and is known to be asked. #}
{% macro is_open(column) -%}
({{ column.when.still_missing }}{{ " and %s is true" % column.universe.sql if column.universe }})
{%- endmacro %}

{% macro binding(condition, takes) -%}
{{ condition }} is not false{{ " or not " ~ joined(takes, true) if "true" not in takes }}
{%- endmacro %}

{% macro null_if(condition, value) -%}
if({{ condition }}, null, {{ value }})
{%- endmacro %}

{% macro joined(conditions, is_or) -%}
({{ conditions | join(" or " if is_or else " and ") or ("false" if is_or else "true") }})
{%- endmacro %}

{% macro added(terms) -%}
{% for value, factor in terms %}{{ ("-" if loop.first else " - ") if factor < 0 else " + " if not loop.first }}{{ factor | abs | literal ~ " * " if factor | abs != 1 }}{{ value }}{% else %}0{% endfor %}
{%- endmacro %}

{# `below` and `above` are the nearest to the other side that the sum can come. #}
{% macro exact_comparison(terms, relation, below, above) -%}
({{ added(terms) }} {% if relation == ">" %}> {{ below | literal }}{% elif relation == ">=" %}>= {{ above | literal }}
{%- elif below == above %}= {{ below | literal }}{% else %}between {{ above | literal }} and {{ below | literal }}{% endif %})
{%- endmacro %}

{% macro comparison(terms, constant, relation, sized) -%}
{% set total %}{{ added(terms) }}{{ " + " ~ constant | literal if constant }}{% endset %}
{% set margin %}{% for value, share in sized %}{{ " + " if not loop.first }}{{ share | literal }} * abs({{ value }}){% else %}0{% endfor %}{% endset %}
{% if relation == "=" %}(abs({{ total }}) <= {{ margin }}){% elif relation == ">" %}({{ total }} > {{ margin }}){% else %}({{ total }} >= -({{ margin }})){% endif %}
{%- endmacro %}

{% macro one_of(code, codes) -%}
({{ code }} in ({{ sql.listed(codes) }}))
{%- endmacro %}

{% macro unless_void(lists, condition) -%}
{% if lists -%}
if({% for columns in lists %}{{ " or " if not loop.first }}{% for column in columns %}{{ " and " if not loop.first }}{{ is_void(column) }}{% endfor %}{% endfor %}, null, {{ condition }})
{%- else -%}
{{ condition }}
{%- endif %}
{%- endmacro %}

{% macro nearly_equal(left, right, within, is_negated) -%}
({{ "not " if is_negated }}({{ left.sql }} = {{ right.sql }} or abs({{ left.sql }} - {{ right.sql }}) < {{ (2 * within) | literal }} * least(abs({{ left.sql }}), abs({{ right.sql }}))))
{%- endmacro %}

{# Whether the run changed one of the columns, or imputed the gate that skips it. #}
{% macro any_changed(columns, gates) -%}
(false
{%- for column in columns if column.has_state %} or {{ column.when.filled }}
{%- if not column.is_derived %} or {{ sql.is_changed(column) }} and ({{ column.state }} = 'edited' or {{ sql.cleaned(column, column.reported) }} is not null){% endif %}
{%- if gates[column] %} or {{ column.when.skipped }} and {{ sql.any_filled(gates[column]) }}{% endif %}
{%- endfor %})
{%- endmacro %}

{# Why a rule is broken in a row; NULL if by its reported values. `located` are its columns that locate may blank. #}
{% macro cause(is_changed, located) -%}
case when {{ is_changed }} then 'changed'
{%- for column in located if not column.is_derived %} when {{ column.state }} = 'edited' and {{ column.sql }} = {{ column.reported }} then 'restored'{% endfor %} end
{%- endmacro %}

{# The variables for which a condition holds, a bit for each. #}
{% macro mask(conditions, type) -%}
({% for condition in conditions %}if({{ condition }}, {{ 2 ** loop.index0 }}, 0)::{{ type }}{{ "\n        | " if not loop.last }}{% endfor %})
{%- endmacro %}

{# Over a row of step_cases: its whole numbers and decimals, added up without their signs. #}
{% macro size(long) -%}
list_sum(list_transform([{% for type in long.types %}{{ "%d, " % loop.index if type }}{% endfor %}]::integer[], lambda place: abs(amounts[place])))
{%- endmacro %}

{# The rest are over a row of step_comparisons and one of step_cases. #}

{% macro total() -%}
(list_dot_product(factors, amounts) + constant)
{%- endmacro %}

{% macro margin() -%}
list_dot_product(sizes, margins)
{%- endmacro %}

{# Whether the comparison is worked out in whole units for this case, and what it then adds up to. #}
{% macro is_exact() -%}
(units is not null and divisor is not null)
{%- endmacro %}

{% macro exact_total() -%}
(list_sum(list_transform(whole_factors, lambda factor, place: factor * units[place])) + whole_constant)
{%- endmacro %}

{% macro holds(has_long) -%}
case
        when relation = 'in' then list_contains(codes, amounts[step_comparisons.variable + 1])
{% if has_long %}
        when {{ is_exact() }} then list_contains(case relation when '=' then [0] when '>' then [1] else [0, 1] end, sign({{ exact_total() }}))
{% endif %}
        when relation = '=' then abs({{ total() }}) <= {{ margin() }}
        when relation = '>' then {{ total() }} > {{ margin() }}
        else {{ total() }} >= 0 or {{ total() }} >= -{{ margin() }}
    end
{%- endmacro %}
