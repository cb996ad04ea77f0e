{% import "donors/pools/profile_macros" as profile %}

{## profile_macros #}
{# A profile is the donors, or the recipients, that agree on all keys. `indent` begins each line. #}
{% macro counted(run, classes, indent) -%}
{% set keys = classes.profile_keys | join(", ") %}
{{ indent }}{{ keys }}, {{ "if(role = 'donor', count(distinct unit), count(*))" if run.traits.adds_rows else "count(*)" }} as row_count,
{{ indent }}{{ (run.draws.round - 1) * 10 ** 10 ~ " + " if run.draws.round > 1 }}cast(row_number() over (order by {{ keys }}) as integer) as profile_id
{%- endmacro %}

{% macro profiles(run, classes) -%}
profiles as (
    select{{ counted(run, classes, "        ")[7:] }}
    from step_roles
    where role in ('donor', 'recipient')
    group by {{ classes.profile_keys | join(", ") }}
)
{%- endmacro %}

{# The columns that say how far a class was widened, where none is. #}
{% macro unwidened(classes, width, table="") -%}
{{ table ~ "leaf as node, " if classes.tree_depth }}{{ width.classes_kept }} as classes_kept, false as allows_last_resort, {{ width.min_donors }} as min_donors
{%- endmacro %}

{# A donor fits a pool if it meets every need that the pool has. A recipient is in the pool with just its own. #}
{% macro meeting(classes, table, indent="    ") -%}
{% for key in classes.skip_keys %}
{{ indent }}and if({{ table }}.role = 'donor', {{ table }}.{{ key }} or not pools.{{ key }}, {{ table }}.{{ key }} = pools.{{ key }})
{% endfor %}
{%- endmacro %}

{## profiles #}
{% set class_keys = classes.imputation_keys + ["width"] + classes.keys + classes.skip_keys %}
{% set pool_keys = class_keys + (["gaps"] if classes.gaps else []) %}
{% set is_by_imputation = "imputation_id" in widths[0] %}
{% set clause = cycler("where", "and", "and") %}
{% if is_widened %}
-- {{ title }}: form the pools. A class that is short of donors is widened
-- through the widths below, for its own recipients only, until it has enough.
{% else %}
-- {{ title }}: form a pool of donors and recipients from each class.
{% endif %}
create or replace temp table step_profiles as
with {{ profile.profiles(run, classes) }},
widths ({{ widths[0] | join(", ") }}) as (
    values{% for line in widths %}{{ "\n        " if loop.index0 % 4 == 0 and widths[4:] else " " }}({{ sql.listed(line.values()) }}){{ "," if not loop.last }}{% endfor +%}
),
widened as (
{% if is_widened and (classes.loose or classes.tree_depth) %}
    select * replace (
{% if classes.tree_depth %}
        -- A node's parent is half its number.
        leaf >> greatest(0, {{ sql.depth("leaf") }} - tree_depth) as leaf{{ "," if classes.loose }}
{% endif %}
{% for key in classes.loose %}
        if(classes_kept >= {{ loop.index }}, {{ key.name }}, null) as {{ key.name }}{{ "," if not loop.last }}
{% endfor %}
    )
{% else %}
    select *
{% endif %}
    from profiles {{ "inner join widths using (imputation_id)" if is_by_imputation else "cross join widths" }}
{% if classes.imputed_in_strict %}
    {{ clause.next() }} (allows_last_resort or not is_last_resort)
{% endif %}
{% if classes.has_classless %}
    {{ clause.next() }} (not is_classless or classes_kept = 0{{ " and tree_depth = 0" if classes.tree_depth }})
{% endif %}
{% if classes.is_retry %}
    {{ clause.next() }} width >= first_width
{% endif %}
),
pools as (
{% if classes.gaps %}
    -- Recipients with different gaps count their donors apart, but share a pool.
{% endif %}
    select cast({{ "dense_rank" if classes.gaps else "row_number" }}() over (order by {{ class_keys | join(", ") }}) as integer) as pool_id, {{ pool_keys | join(", ") }}
    from widened
    where role = 'recipient'{{ " or width = 0" if keeps_idle }}
    group by {{ pool_keys | join(", ") }}
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, {{ "widened.leaf as node, " if classes.tree_depth }}classes_kept, allows_last_resort, min_donors,{{ " has_wider," if may_retry }}
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id{{ ", pools.gaps" if classes.gaps }}) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width{{ frame.same("widened", "pools") }}
{% for key in classes.keys %}
        and widened.{{ key }} is not distinct from pools.{{ key }}
{% endfor %}
{{ profile.meeting(classes, "widened", "        ") -}}
{% if classes.gaps %}
        and if(role = 'donor', (widened.gaps | pools.gaps) = pools.gaps, widened.gaps = pools.gaps)
{% endif %}
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select * from candidates
    where role = 'recipient'
    qualify row_number() over (partition by profile_id order by if(pool_donors >= min_donors, width, null), width desc) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and ({{ "width = 0 or " if keeps_idle }}pool_id in (select pool_id from choices))
{% if classes.gaps %}
    qualify row_number() over (partition by profile_id, pool_id order by pool_donors desc) = 1
{% endif %}
)
select
    profiles.*, pool_id, width, {{ "node, " if classes.tree_depth }}classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served{{ ", is_served and has_wider as may_retry" if may_retry }}
from profiles
left join links using (profile_id)

{## profiles_by_skip #}
-- {{ title }}: pool each class's recipients by their needs, with fitting donors.
create or replace temp table step_profiles as
with {{ profile.profiles(run, classes) }}
select
    profiles.*, pools.profile_id as pool_id,
    {{ profile.unwidened(classes, widths[0], "profiles.") }},
    sum(if(profiles.role = 'donor', profiles.row_count, 0)) over (partition by pools.profile_id) as pool_donors,
    pool_donors >= min_donors as is_served
from profiles
inner join profiles as pools on pools.role = 'recipient'{{ frame.same("profiles", "pools") }}
{% for key in classes.keys %}
    and profiles.{{ key }} is not distinct from pools.{{ key }}
{% endfor %}
{{ profile.meeting(classes, "profiles") }}

{## plain_profiles #}
{% set class_keys = (classes.imputation_keys + classes.keys) | join(", ") %}
{% set window = "(partition by %s)" % class_keys if class_keys else "()" %}
-- {{ title }}: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
{{ profile.counted(run, classes, "    ") }},
    {{ "cast(dense_rank() over (order by %s) as integer)" % class_keys if class_keys else 1 }} as pool_id,
    {{ profile.unwidened(classes, widths[0]) }},
    sum(if(role = 'donor', row_count, 0)) over {{ window }} as pool_donors,
    pool_donors >= min_donors{{ " and bool_or(role = 'recipient') over " ~ window if not keeps_idle }} as is_served
from step_roles
where role in ('donor', 'recipient')
group by {{ classes.profile_keys | join(", ") }}

{## any_short #}
select count(*) > 0 from step_profiles where role = 'recipient' and is_served is not true

{## members #}
{% set names = ["original_id"] if run.resamples else [] %}
{% for name in carried %}{% set _ = names.append("step_roles." ~ name if name in classes.profile_keys else name) %}{% endfor %}
-- {{ title }}: the rows of each pool.
create or replace temp view step_members as
select {{ (["pool_id", "profile_id", frame.key("step_roles.") ~ "row_id"] + names + ["step_roles.role = 'recipient' as is_recipient"]) | wrapped(4) }}
from step_roles
inner join (from step_profiles where is_served) as step_profiles {{ sql.same_profile(classes) | trim }}

{## retry #}
-- {{ title }}: recipients that found no fitting donor try a wider class.
create or replace temp table step_roles as
select
    step_roles.*{{ " exclude (first_width)" if classes.is_retry }},
    if(step_roles.role = 'donor', 0, step_profiles.width + 1) as first_width
from step_roles
left join step_profiles
{{ sql.same_profile(classes) }}    and step_profiles.role = 'recipient'
where step_roles.role = 'donor'
    or step_profiles.may_retry and {{ sql.is_unmatched(run, "step_roles") }}
