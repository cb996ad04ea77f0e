{# What a statement needs where the work table holds several copies of the data. Templates reach these as copy.<name>.
   If a turn works on more than one of them, its tables have the key column copy_id. With one copy in all, these leave
   no trace in the SQL. #}

{% macro is_own(turn) -%}
{% set numbers = turn.copies.numbers %}
{{ turn.scope.own.copy }} {{ "between %d and %d" % (numbers[0], numbers[-1]) if turn.copies.are_several else "= %d" % numbers[0] }}
{%- endmacro %}

{# The key column of a step's table, followed by a comma. #}
{% macro key(turn, table="") -%}
{{ table ~ "copy_id, " if turn.copies.are_several }}
{%- endmacro %}

{# The same from the work table. #}
{% macro key_of_work(turn) -%}
{{ turn.scope.own.copy ~ " as copy_id, " if turn.copies.are_several }}
{%- endmacro %}

{# For a join of two of the step's tables. #}
{% macro same(turn, one, other) -%}
{{ " and %s.copy_id = %s.copy_id" % (one, other) if turn.copies.are_several }}
{%- endmacro %}

{# For a join of the work table, under the name `work`, and one of the step's tables. #}
{% macro same_as_work(turn, work, table) -%}
{{ " and %s.%s = %s" % (work, turn.scope.own.copy, number(turn, table ~ ".")) if turn.copies.in_table > 1 }}
{%- endmacro %}

{# The turn's rows. #}
{% macro rows(turn) -%}
{{ turn.table or work_rows(turn) }}
{%- endmacro %}

{% macro work_rows(turn) -%}
{{ "(select * from %s where %s) as work_rows" % (turn.work.name, is_own(turn)) if turn.copies.are_some else table(turn) }}
{%- endmacro %}

{# The work table with all its copies, or the table that stands in for it, under the name work_rows. #}
{% macro table(turn) -%}
{{ turn.work.name ~ " as " if turn.work.name != "work_rows" }}work_rows
{%- endmacro %}

{# A condition on the work table, kept to the turn's rows. #}
{% macro where(turn, condition) -%}
where {{ "%s and (%s)" % (is_own(turn), condition) if turn.copies.are_some else condition }}
{%- endmacro %}

{# The copy's number, in a select from a step's table or from the work table. #}
{% macro number(turn, table="") -%}
{{ table ~ "copy_id" if turn.copies.are_several else turn.copies.first.number }}
{%- endmacro %}

{% macro number_in_work(turn) -%}
{{ turn.scope.own.copy if turn.copies.are_several else turn.copies.first.number }}
{%- endmacro %}

{# A step's table, or the work table, in the turn's first copy. Counts and reports describe that one. #}
{% macro first(turn, table) -%}
{{ "(select * from %s where copy_id = %d)" % (table, turn.copies.first.number) if turn.copies.are_several else table }}
{%- endmacro %}

{% macro first_of_work(turn) -%}
{{ "(select * from %s where %s = %d)" % (turn.work.name, turn.scope.own.copy, turn.copies.first.number) if turn.copies.in_table > 1 else turn.work.name }}
{%- endmacro %}

{# Ends an aggregate over work_rows that begins with number_in_work: a row for the first copy that has any, or none. #}
{% macro first_found(turn) -%}
{{ "group by 1 order by 1 limit 1" if turn.copies.are_several else "having count(*) > 0" }}
{%- endmacro %}
