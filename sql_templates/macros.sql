{# Fragments that several statements share, and spellings peculiar to DuckDB. Templates reach them as sql.<name>.
   Never pass SQL through Jinja's indent filter: it would also indent a line break inside a user's name or text. #}

{% macro typed(value, type) -%}
{{ exact.stored(value | literal, type) if value is float else "cast(%s as %s)" % (value | literal, type) }}
{%- endmacro %}

{% macro flag(column) -%}
case
{% if column.is_imputed %}
            when {{ column.state }} = 'imputed' then 1
            when {{ column.when.still_missing }} then 3
{% endif %}
            when {{ column.when.changed }} then 2
            else 0
        end
{%- endmacro %}

{# Whether a type holds a value as it is: no overflow, no infinity, and no rounding to a whole number. #}
{% macro fits(value, type) -%}
(try_cast({{ value }} as {{ type }}) is not null
{%- if type is integer_type %} and try_cast({{ value }} as double) % 1 = 0
{%- elif type is float_type %} and not isinf(try_cast({{ value }} as {{ type }}))
{%- endif %})
{%- endmacro %}

{% macro is_misfit(value, type) -%}
{{ value }} is not null and {{ fits(value, type) }} is not true
{%- endmacro %}

{# A row's id, from the work table under the name `table`. #}
{% macro row_id(ids, own, table) -%}
{% if not ids -%}
{{ table }}.{{ own.position }}
{%- elif ids | length == 1 -%}
{{ table }}.{{ ids[0].sql }}
{%- else -%}
struct_pack({% for id in ids %}{{ id.sql }} := {{ table }}.{{ id.sql }}{{ ", " if not loop.last }}{% endfor %})
{%- endif %}
{%- endmacro %}

{# A row's id in the list of donors, where the ids of several files may stand. #}
{% macro listed_id(scope, owner, table) -%}
{% set id = row_id(owner.ids, owner.own, table) %}
{{ "cast(%s as varchar)" % id if scope.mixes_ids else id }}
{%- endmacro %}

{% macro donor_id(run, table) -%}
{{ "%s.%s" % (table, run.scope.own.donor_id) if run.frame.is_from_donor_file else listed_id(run.scope, run.scope, table) }}
{%- endmacro %}

{# The first few ids as text, for a message. #}
{% macro example_ids(ids, own, table, count) -%}
cast(arg_min({{ row_id(ids, own, table) }}, {{ table }}.{{ own.row }}, {{ count }}) as varchar[])
{%- endmacro %}

{# The same from a step's frame, under the name frame. #}
{% macro some_ids(run, count) -%}
{% set own = run.scope.own %}
{% if run.frame.is_from_donor_file -%}
arg_min(if({{ own.is_from_donor_file }}, {{ own.donor_id }} || ' of the donor file', cast({{ row_id(run.scope.ids, own, "frame") }} as varchar)), frame.{{ own.row }}, {{ count }})
{%- else -%}
{{ example_ids(run.scope.ids, own, "frame", count) }}
{%- endif %}
{%- endmacro %}

{% macro any_filled(columns, table="") -%}
({% for column in columns %}{{ table }}{{ column.when.filled }}{{ " or " if not loop.last }}{% else %}false{% endfor %})
{%- endmacro %}

{# Sort keys, each followed by a comma. #}
{% macro sorted_by(keys) -%}
{% for key in keys %}{{ key.name }}{{ " desc" if key.is_descending }}, {% endfor %}
{%- endmacro %}

{# A weight as a whole number of about 2^-31 of the heaviest, so that sums are exact. A positive weight stays positive. #}
{% macro whole_weight(weight, heaviest) -%}
if({{ weight }} > 0, greatest(1, cast({{ weight }} / pow(2, floor(log2({{ heaviest }}))) * 2147483648 as bigint)), 0)
{%- endmacro %}

{# The two keys of a stream of random draws, as a list. Each imputation has its own. #}
{% macro keys(run, purpose) -%}
{% set pairs = run.draws.keys(purpose) | map("list") | list %}
{% if run.imputations.are_several -%}
[
{% for line in pairs | batch(4) %}
            {{ line | join(", ") }}{{ "," if not loop.last }}
{% endfor %}
        ][imputation_id{{ " - %d" % (run.imputations.first.number - 1) if run.imputations.first.number > 1 }}]
{%- else -%}
{{ pairs[0] }}
{%- endif %}
{%- endmacro %}

{% macro draw(run, purpose, number="row_id") -%}
sqlimpute_draw({{ number }}, {{ keys(run, purpose) }})
{%- endmacro %}

{# The bits of a row's draw in a step run's one imputation, to sort all rows by. Written out, they take longer to plan and a fifth
   as long to compute. #}
{% macro shuffle(run, purpose) -%}
{% set first, second = run.draws.keys(purpose)[0] %}
cast(sqlimpute_round(sqlimpute_round(row_id::ubigint, {{ first }}::ubigint), {{ second }}::ubigint) as uinteger)
{%- endmacro %}

{% macro level(expression, key) -%}
{{ (expression.label ~ " = ") | literal }} || coalesce(cast({{ key }} as varchar), 'NULL')
{%- endmacro %}

{# A table from dicts with the same keys. #}
{% macro records(lines, name) -%}
(
        values
{% for line in lines %}
            ({{ listed(line.values()) }}){{ "," if not loop.last }}
{% endfor %}
    ) as {{ name }} ({{ lines[0] | map("identifier") | join(", ") }})
{%- endmacro %}

{% macro listed(values) -%}
{{ values | map("literal") | join(", ") }}
{%- endmacro %}

{% macro file_list(files) -%}
{% if files | length == 1 %}{{ files[0] | literal }}{% else %}[
{% for file in files %}
        {{ file | literal }}{{ "," if not loop.last }}
{% endfor %}
    ]{% endif %}
{%- endmacro %}

{# Text for a file that people open in a spreadsheet, which would run it as a formula if it began with one of these. #}
{% macro spreadsheet_text(value) -%}
if(regexp_matches({{ value }}, '^[-+=@\t\r]') and try_cast({{ value }} as double) is null, '''' || {{ value }}, {{ value }})
{%- endmacro %}

{# The depth of a tree's node: the root, 1, has 0. #}
{% macro depth(node) -%}
(length(bin({{ node }})) - 1)
{%- endmacro %}

{# Joins step_roles to the step_profiles that its rows fall in. #}
{% macro same_profile(classes) -%}
{% for key in classes.profile_keys %}
    {{ "on" if loop.first else "and" }} step_roles.{{ key }} {{ "is not distinct from" if key in classes.keys else "=" }} step_profiles.{{ key }}
{% endfor %}
{%- endmacro %}

{# True for the rows of step_members that still need a donor. #}
{% macro is_pending(run) -%}
is_recipient and {{ is_unmatched(run, "step_members") }}
{%- endmacro %}

{% macro is_unmatched(run, table) -%}
not exists (from step_matches where {{ run.frame.joins("step_matches", table) }})
{%- endmacro %}

{# Joins step_matches to the rows of step_roles that it pairs. #}
{% macro matched_roles(run) -%}
inner join step_roles as recipient on {{ run.frame.joins("recipient", "step_matches") }}
inner join step_roles as donor on {{ run.frame.joins("donor", "step_matches", "donor_id") }}
{%- endmacro %}

{# Joins step_matches to the frame's rows of its donors. #}
{% macro matched_donors(run) -%}
{% if run.resamples -%}
left join step_roles as drawn on {{ run.frame.joins("drawn", "step_matches", "donor_id") }}
    left join {{ run.frame.table }} as donor on {{ run.frame.finds("donor", "drawn", "original_id") }}
{%- else -%}
left join {{ run.frame.table }} as donor on {{ run.frame.finds("donor", "step_matches", "donor_id") }}
{%- endif %}
{%- endmacro %}

{# A draw for each pair of a row and a number takes the row's key, which is computed once, before pairing. #}
{% macro row_key(run, purpose) -%}
sqlimpute_mix(row_id, {{ keys(run, purpose) }}) as row_key
{%- endmacro %}

{% macro pair_draw(number) -%}
sqlimpute_pair_draw(row_id, row_key, {{ number }})
{%- endmacro %}

{# All that the work table has of some columns, each name followed by a comma. A star in its place would cost time for every
   column of the plan in every step. #}
{% macro with_states(columns, table="") -%}
{% for column in columns | unique %}
{% for name in column.stored_names %}{{ table }}{{ name }},{{ " " if not loop.last }}{% endfor %}
{{- "\n        " if not loop.last }}
{%- endfor %}
{%- endmacro %}

{# The step run's rows that meet a condition in the table `roles`, with an extra column from there. #}
{% macro with_roles(run, roles, condition, extra=none) -%}
{% set own = run.scope.own %}
{{ run.frame.rows }}
{{ "inner" if extra or run.resamples else "semi" }} join (
    select {{ run.frame.from_key }}{{ original(run) }} as {{ own.row }}{{ ", " ~ extra if extra }}
    from {{ roles }}
    where {{ condition }}
) using ({{ run.frame.keys }})
{%- endmacro %}

{# The CTE middles: each pool's lower and upper middle amount by weight. They differ where the weights split in half,
   give or take `slack`, which is SQL for what rounding the weights may have done. #}
{% macro middles(slack=none) -%}
donors as (
    select pool_id, amount, {{ whole_weight("weight", "max(weight) over (partition by pool_id)") }} as length
    from step_members
    where not is_recipient
),
amounts as (
    select
        pool_id, amount,
        2 * sum(sum(length)) over (partition by pool_id order by amount) as twice_so_far,
        sum(sum(length)) over (partition by pool_id) as total{{ ",\n        %s as slack" % slack if slack }}
    from donors
    group by pool_id, amount
),
middles as (
    select pool_id, min(amount) filter (twice_so_far >= total{{ " - slack" if slack }}) as low, min(amount) filter (twice_so_far > total{{ " + slack" if slack }}) as high
    from amounts
    group by pool_id
)
{%- endmacro %}

{# A figure for a report, cut to the digits that don't vary with the order of summing. #}
{% macro rounded(value) -%}
cast(printf('%.9g', cast({{ value }} as double)) as double)
{%- endmacro %}

{% macro is_empty_row(names) -%}
({% for name in names %}coalesce(trim({{ name | identifier }}), '') = ''{{ " and " if not loop.last }}{% endfor %})
{%- endmacro %}

{# The column of a table of roles that says which row a donor is. A bootstrap sample may hold it more than once. #}
{% macro original(run) -%}
{{ "original_id" if run.resamples else "row_id" }}
{%- endmacro %}

{# A draft is only read in part, so it is a view, unless its donors are resampled. #}
{% macro draft(run) -%}
{{ "table" if run.resamples else "view" }} step_draft
{%- endmacro %}
