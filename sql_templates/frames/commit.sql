{## write #}
-- {{ title }}: {{ what }}.
update {{ frame.table }}
set
    {{ values | assignments }}
from {{ table }}
where {{ frame.finds(frame.table, table) }}

{## log #}
insert into work_changes by name
{% for column in changes.columns %}
{% set number = loop.index %}
select
    {{ run.number }} as step_run, {{ frame.number() }} as imputation_id, row_id, {{ column.name | literal }} as column_name,
    {{ states.get(column, "'edited'") }} as state,{{ " %s as how," % changes.how | literal if changes.how }}{% for name in changes.logged %} {{ name }}_{{ number }} as {{ name }},{% endfor +%}
from step_values
where changes_{{ number }} and {{ column.has_flag | literal }}
{{ "union all" if not loop.last }}
{% endfor %}

{## count #}
select count(*) from {{ frame.first("step_values") }}{{ " where row_id <= %d" % frame.last_row if frame.is_from_donor_file }}

{## rewrite #}
-- {{ title }}: describe the values that stay as they are.
{% for column, value in values.items() %}
alter table {{ frame.table }} alter {{ column.sql }} type {{ column.type }} using if({{ where }}, cast({{ value }} as {{ column.type }}), {{ column.sql }}){{ ";" if not loop.last }}
{% endfor %}

{## assign #}
-- {{ title }}: describe the values that stay as they are.
update {{ frame.table }}
set {% for column, value in values.items() %}{{ column.sql }} = {{ value }}{{ ", " if not loop.last }}{% endfor +%}
{{ frame.where(where) }}

{## new_rows #}
-- {{ title }}: number the new rows. A recipient's first keeps its number.
create or replace temp table step_new_rows as
with listed as (
    select
        step_copies.* exclude (row_id, donor_id),
        {{ "members" if frame.members else "step_copies" }}.row_id,
        {{ "%d - " % frame.last_row if frame.is_from_donor_file }}donor_id as donor_id
    from step_copies{{ " inner join %s as members on members.first_id = step_copies.row_id" % frame.members.view if frame.members }}
)
select *, if(lag(row_id) over in_order = row_id, last_row + row_number() over in_order, row_id) as new_row
from listed
cross join (select max({{ own.row }}) as last_row from work_rows)
window in_order as (order by row_id, option)

{## lists #}
-- {{ title }}: the new rows' fractions in the replicates, times any that an earlier step left.
create or replace temp table step_lists as
with combined as (
    select distinct {{ own.prefix }}list_id as earlier_id, step_new_rows.pick_id
    from step_new_rows
    inner join work_rows on work_rows.{{ own.row }} = step_new_rows.row_id
)
select *, (select count(*) from work_lists) + row_number() over (order by earlier_id, pick_id) as list_id
from combined;

insert into work_lists
select
    step_lists.list_id,
    if(
        earlier_id is null,
        step_picks.factors,
        list_transform(list_zip(earlier.factors, step_picks.factors), lambda pair: pair[1] * pair[2])
    )
from step_lists
inner join step_picks using (pick_id)
left join work_lists as earlier on earlier.list_id = earlier_id

{## log_new_rows #}
{# A new row inherits the history of the one it is a copy of. #}
{% for table in ["work_gaps"] + (["work_changes"] if run.audit.is_on else []) %}
insert into {{ table }}
select {{ table }}.* replace (new_row as row_id)
from {{ table }}
inner join step_new_rows using (row_id)
where new_row <> row_id;

{% endfor %}
{% for column in columns if run.audit.is_on %}
insert into work_changes (step_run, imputation_id, row_id, column_name, state, how, donor_id, profile_id)
select {{ run.number }}, {{ frame.number() }}, new_row, {{ column.name | literal }}, 'imputed', 'fraction', donor_id, profile_id
from step_new_rows
where value_{{ loop.index }} is not null;

{% endfor %}

{## add_rows #}
{% set p = own.prefix %}
{# Each column that a new row changes, with its new value. #}
{% macro changes(form) -%}
{% for column in columns %}
{% set value = "step_expanded.value_%d" % loop.index %}
    {{ form % {"name": column.sql, "value": "coalesce(%s, work_rows.%s)" % (value, column.sql)} }},
    {{ form % {"name": column.state, "value": "if(%s is null, %s, sqlimpute_state 'imputed')" % (value, column.state)} }},
{% endfor %}
{% if has_lists %}
    {{ form % {"name": p ~ "list_id", "value": "coalesce(step_expanded.list_id, %slist_id)" % p} }},
{% endif %}
    {{ form % {"name": p ~ "fraction", "value": p ~ "fraction * step_expanded.share"} }},
    {{ form % {"name": own.weight, "value": own.weight ~ " * step_expanded.share"} }},
    {{ form % {"name": p ~ "index", "value": p ~ "new_index"} }}
{%- endmacro %}
-- {{ title }}: the recipients' new rows, and their units' other rows if the index moves.
create or replace temp table step_expanded as
select
    {{ own.row }} as row_id,
    coalesce(step_new_rows.new_row, {{ own.row }}) as new_row,
{% for column in columns %}
    step_new_rows.value_{{ loop.index }},
{% endfor %}
{% if has_lists %}
    step_lists.list_id,
{% endif %}
    coalesce(step_new_rows.fraction, 1) as share,
    row_number() over (partition by {{ own.position }} order by {{ p }}index, step_new_rows.option) as {{ p }}new_index
from work_rows
left join step_new_rows on step_new_rows.row_id = {{ own.row }}
{% if has_lists %}
left join step_lists on step_lists.pick_id = step_new_rows.pick_id and step_lists.earlier_id is not distinct from {{ p }}list_id
{% endif %}
where {{ p }}index > 0 or step_new_rows.option is not null
qualify step_new_rows.option is not null or {{ p }}new_index <> {{ p }}index;

{% if may_add %}
-- A recipient's further rows are copies of it.
insert into work_rows
select work_rows.* replace (
    step_expanded.new_row as {{ own.row }},
{{ changes("%(value)s as %(name)s") }}
)
from work_rows
inner join step_expanded on step_expanded.row_id = {{ own.row }}
where step_expanded.new_row <> step_expanded.row_id;

{% endif %}
-- Its first row takes its place.
update work_rows
set
{{ changes("%(name)s = %(value)s") }}
from step_expanded
where step_expanded.row_id = {{ own.row }} and step_expanded.new_row = step_expanded.row_id

{## changed #}
{# `written` has, for each column, the names that change together. #}
-- {{ title }}: {{ what }}.
create or replace temp table step_changed as
with changed as (
    select
{% for names in written %}
{% set number = loop.index %}
        {% for name in names %}framed.{{ name }} is distinct from frame.{{ name }}{{ " or " if not loop.last }}{% endfor %} as changes_{{ number }},
        {%+ for name in names %}framed.{{ name }} as new_{{ number }}_{{ loop.index }}, {% endfor +%}
{% endfor %}
        {{ frame.as_key }}{{ own.row }} as row_id
    from {{ inner.table }} as framed
    inner join {{ frame.rows }} as frame using ({{ frame.keys }})
)
{% if inner.members is sameas frame.members %}
from changed
{% else %}
select changed.* replace (members.row_id as row_id)
from changed
inner join {{ inner.members.view }} as members on {{ frame.joins("changed", "members", "first_id") }}
{% endif %}
where {% for names in written %}changes_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}

{## close #}
-- {{ title }}: that frame has served.
drop table {{ inner.table }}

{## copy_value #}
{# Without `materialized`, the update would visit the rows out of order, which takes twenty times as long. #}
-- {{ title }}: each recipient takes its donor's value.
with given as materialized (
    select {{ frame.key("step_matches.") }}step_matches.row_id, donor.{{ column.sql }} as value
    from step_matches {{ sql.matched_donors(run) }}
)
update {{ frame.table }}
set {{ column.sql }} = given.value, {{ column.state }} = 'imputed'
from given where {{ frame.finds(frame.table, "given") }}

{## allow_fractions #}
-- {{ title }}: from here on a unit may have several rows. Each has an index and a fraction of the unit's weight.
alter table work_rows add column {{ own.prefix }}index integer default 0;
alter table work_rows add column {{ own.prefix }}fraction double default 1;

-- {{ title }}: rows with the same fractions in the replicates share a list of them. A whole unit has none.
alter table work_rows add column {{ own.prefix }}list_id bigint;
create or replace temp table work_lists (list_id bigint, factors double[])
