{# The imputed numbers after an earlier cycle, for the test of drift. #}
{% import "cycles/macros.sql" as cycles %}
create or replace temp table work_earlier as
{{ cycles.imputed_numbers(run, columns) }}
