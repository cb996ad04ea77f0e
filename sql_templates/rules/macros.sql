{# Over a row of the work table. A skip is read off the universe, so these hold for a row that a donor has yet to complete. #}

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

{% macro null_if(condition, value) -%}
if({{ condition }}, null, {{ value }})
{%- endmacro %}

{% macro one_of(code, codes) -%}
({{ code }} in ({{ sql.listed(codes) }}))
{%- endmacro %}

{% macro nearly_equal(left, right, within, is_negated) -%}
({{ "not " if is_negated }}({{ left.sql }} = {{ right.sql }} or abs({{ left.sql }} - {{ right.sql }}) < {{ (2 * within) | literal }} * least(abs({{ left.sql }}), abs({{ right.sql }}))))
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

{# The cases, each with the clauses that its unknowns imply. The offset makes DuckDB join those before their comparisons,
   whose lists it would otherwise copy for every pattern of unknowns. #}
{% macro with_implied(condition, cases="step_cases") -%}
(
        select cases.*, variable as wanted, clause_id
        from {{ cases }} as cases inner join step_implied using (unknown)
        where {{ condition }}
        offset 0
    )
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
