{## types #}
-- Where a value stands: as it came in (perhaps missing), filled in, set by a rule, filled in and
-- then amended by a rule, outside the universe of a step, or outside the universe of its own column.
create temp type if not exists sqlimpute_state as enum ('reported', 'imputed', 'edited', 'amended', 'outside', 'skipped');
-- A row's part in a step. An undecided row's universe is unknown; an excluded one can't take part.
create temp type if not exists step_role as enum ('donor', 'recipient', 'undecided', 'excluded')

{## draw #}
-- Random draws depend on nothing but a row's rank by id and two keys made from the seed and the step.
create or replace temp macro sqlimpute_stir(bits, shift, factor) as
(xor(bits, bits >> shift) * factor) & 4294967295;

create or replace temp macro sqlimpute_round(bits, key) as
sqlimpute_stir(sqlimpute_stir(xor(bits, key), 16, 2146121005), 15, 2221713035);

-- Mixes a number with each key in turn, a round for each. Under the same keys, no two numbers give the same bits.
create or replace temp macro sqlimpute_mix(number, keys) as
list_reduce(cast(keys as ubigint[]), lambda bits, key: sqlimpute_round(bits, key), cast(number as ubigint));

-- A uniform number strictly between 0 and 1.
create or replace temp macro sqlimpute_draw(number, keys) as
(sqlimpute_mix(number, keys) + 0.5e0) / 4294967296;

-- The same for a pair of a row and a number. The row's own mixed bits key a stream over the numbers.
create or replace temp macro sqlimpute_pair_draw(row_id, row_key, number) as
(sqlimpute_stir(
    sqlimpute_stir(xor(sqlimpute_stir(xor(cast(number as ubigint), row_key), 16, 2146121005), cast(row_id as ubigint)), 15, 2221713035),
    16, 2146121005
) + 0.5e0) / 4294967296

{## changes_log #}
{# Every write to a value. The last one that left the value's final state explains it. #}
create or replace temp table work_changes (
    step_run integer,
    imputation_id integer,
    row_id bigint,
    column_name varchar,
    state sqlimpute_state,
    how varchar,
    donor_id bigint,
    profile_id bigint,
    distance double,
    donor_column varchar,
    rules varchar[]
)

{## profiles_log #}
create temp table work_profiles (
    step_run integer,
    imputation_id integer,
    profile_id bigint,
    class varchar,
    widening integer,
    widened_to varchar,
    recipients bigint,
    donors bigint,
    min_donors bigint
)

{## gaps_log #}
{# Values that a step left unfilled. A later step may fill them, except where is_final. #}
create temp table work_gaps (
    step_run integer,
    imputation_id integer,
    row_id bigint,
    column_name varchar,
    reason varchar,
    profile_id bigint,
    is_final boolean
)

{## read #}
{% import "frames/universes/macros" as work %}
{# DuckDB numbers a table's rows on all threads, but would read and number a file's on one. #}
{% if not scope.holds_input %}
-- Read the columns that the plan uses.
{% endif %}
create or replace temp table work_input as
{%- if not scope.holds_input +%}
select {{ columns | rejectattr("is_derived") | map(attribute="sql") | wrapped(4) or "true as %sexists" % own.prefix }}
{%- endif %} from {% if retyped %}(
    -- These columns can hold fractions.
    select * replace (
{% for column in retyped %}
        {{ work.retyped(column.sql, column) }} as {{ column.sql }}{{ "," if not loop.last }}
{% endfor %}
    )
    from {{ source.table }}
){% else %}{{ source.table }}{% endif %}

{## load #}
{% set ids, weight = scope.ids, scope.weight and scope.weight.column %}
-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
create or replace temp table work_rows as
select
{% if not scope.is_in_order %}
    row_number() over (order by {{ ids | map(attribute="sql") | join(", ") }}) as {{ own.row }},
{% else %}
    {{ own.position }} as {{ own.row }},{{ " -- its rank by id, since the input is in that order" if ids }}
{% endif %}
    *{{ " exclude (%s)" % unused | map(attribute="sql") | wrapped(8) if unused }}{% for column in cleaned %}{{ " replace (" if loop.first }}
        {{ column.cleaned("numbered." ~ column.sql) }} as {{ column.sql }}{{ "\n    )" if loop.last else "," }}
{%- endfor %},
{% if kept %}
    columns([{{ kept | map(attribute="name") | map("literal") | wrapped(8) }}]) as '{{ own.prefix }}reported_\0',
{% endif %}
{% for column in columns %}
{% set value = sql.typed(none, column.type) if column.is_derived else "numbered." ~ column.sql %}
{% if column.is_derived and column.is_used %}
    {{ value }} as {{ column.sql }},
{% endif %}
{% if column.is_derived and column.stores_reported %}
    {{ value }} as {{ column.reported }},
{% endif %}
{% if column.has_state %}
    cast('reported' as sqlimpute_state) as {{ column.state }},
{% endif %}
{% if column.may_be_excluded %}
    cast(null as double) as {{ column.outlier }},
{% endif %}
{% if column.has_answer %}
    {{ column.cleaned(value) }} as {{ column.answer }},
{% endif %}
{% endfor %}
    {{ "cast(%s as double)" % weight.cleaned("numbered." ~ weight.sql) if weight else "1e0" }} as {{ own.weight }}
from (select *, row_number() over () as {{ own.position }} from work_input) as numbered{{ "\norder by " ~ own.row if not scope.is_in_order }};

drop table work_input

{## weigh #}
-- The weight.
alter table work_rows add column {{ own.unit_weight }} double;

update work_rows
set {{ own.unit_weight }} = cast({{ without_nan(weight.sql, weight.type) }} as double);

update work_rows
set {{ own.weight }} = {{ own.unit_weight }}

{## heaviest #}
select max({{ own.weight }}) from work_rows
