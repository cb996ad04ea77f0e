{# Conditions and sums over the work table. Each macro takes the step's Rule first. #}

{# A member in whole units of the last decimal. Missing and skipped count as 0. #}
{% macro units(rule, column) -%}
{% set value = "if(" ~ column.state ~ " in ('outside', 'skipped'), null, " ~ column.sql ~ ")" %}
{% if rule.is_exact and rule.decimals -%}
{% set held = column.type | decimals_held %}
coalesce({{ exact.units(value, column.type, rule.decimals) }}{{ " // %d" % 10 ** (held - rule.decimals) if held > rule.decimals }}, 0)
{%- else -%}
coalesce(cast({{ value ~ " * 1e" ~ rule.decimals if rule.decimals else value }} as hugeint), 0)
{%- endif %}
{%- endmacro %}

{% macro from_units(rule, units) -%}
{{ exact.from_units(units, rule.decimals) if rule.is_exact or not rule.decimals else "(" ~ units ~ ") / 1e" ~ rule.decimals }}
{%- endmacro %}

{# The total less the parts that are known. #}
{% macro remainder(rule) -%}
({{ units(rule, rule.total) }}{% for part in rule.parts %} - {{ units(rule, part) }}{% endfor %})
{%- endmacro %}

{% macro missing_count(rule) -%}
({% for member in rule.members %}cast({{ member.when.lacking }} as integer){{ " + " if not loop.last }}{% endfor %})
{%- endmacro %}

{% macro holds(rule) -%}
({{ "abs(" ~ remainder(rule) ~ ") <= " ~ rule.tolerance if rule.total else "true" }}{{ " and " ~ rule.require.sql ~ " is true" if rule.require }})
{%- endmacro %}

{# The reported parts already exceed the total, and no part is ever negative. #}
{% macro overshoots(rule) -%}
{% if rule.total and not rule.has_negatives -%}
(not {{ rule.total.when.lacking }} and {{ remainder(rule) }} < -{{ rule.tolerance }})
{%- else -%}
false
{%- endif %}
{%- endmacro %}

{% macro contradicts(rule) -%}
({{ rule.applies }} and if({{ missing_count(rule) }} = 0, not {{ holds(rule) }}, {{ overshoots(rule) }}))
{%- endmacro %}

{% macro gives(rule, donors) -%}
({{ rule.applies }} and {{ missing_count(rule) }} = 0
                and {{ holds(rule) }}{{ " and " ~ donors.sql if donors }})
{%- endmacro %}

{% macro can_share(rule, missing, gives) -%}
({{ gives.sql }}
                and {% for part in missing %}{{ units(rule, part) }}{{ " + " if not loop.last }}{% endfor %} <> 0)
{%- endmacro %}

{% macro lacks_total_and_part(rule) -%}
({{ rule.is_open }} and {{ rule.total.when.lacking }} and {{ missing_count(rule) }} > 1)
{%- endmacro %}

{% macro lacks_only_total(rule) -%}
({{ rule.is_open }} and {{ rule.total.when.lacking }} and {{ missing_count(rule) }} = 1)
{%- endmacro %}

{% macro has_pattern(rule, missing) -%}
({{ rule.is_open }} and not {{ overshoots(rule) }}
{%- for member in rule.members +%}
                and {{ "not " if member not in missing }}{{ member.when.lacking }}
{%- endfor %})
{%- endmacro %}

{# The rest are over the rows `recipient` and `donor` of step_roles. #}

{% macro taken_units(rule, part) -%}
{% set name = "units_%d" % (rule.members.index(part) + 1) %}
if(recipient.takes_{{ rule.parts.index(part) + 1 }}, donor.{{ name }}, recipient.{{ name }})
{%- endmacro %}

{% macro taken_part(rule, part) -%}
{{ from_units(rule, taken_units(rule, part)) }}
{%- endmacro %}

{% macro completed_total(rule) -%}
{% set sum %}{% for part in rule.parts %}{{ taken_units(rule, part) }}{{ " + " if not loop.last }}{% endfor %}{% endset %}
{{ from_units(rule, sum) }}
{%- endmacro %}

{% macro left(rule, missing) -%}
recipient.units_{{ rule.members.index(rule.total) + 1 }}{% for part in rule.parts if part not in missing %} - recipient.units_{{ rule.members.index(part) + 1 }}{% endfor %}
{%- endmacro %}

{% macro given_parts(rule, missing) -%}
[{% for part in missing %}donor.units_{{ rule.members.index(part) + 1 }}{{ ", " if not loop.last }}{% endfor %}]
{%- endmacro %}

{% macro share(rule, missing, column) -%}
{% set shares = "sqlimpute_signed_shares" if rule.has_negatives else "sqlimpute_shares" %}
{{ from_units(rule, "%s(%s, %s)[%d]" % (shares, left(rule, missing), given_parts(rule, missing), missing.index(column) + 1)) }}
{%- endmacro %}

{# Nothing is left, or the donor has a part of that sign to take it. #}
{% macro keeps_signs(rule, missing) -%}
(sign({{ left(rule, missing) }}) in (0{% for part in missing %}, sign(donor.units_{{ rule.members.index(part) + 1 }}){% endfor %}))
{%- endmacro %}
