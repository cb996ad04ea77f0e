-- {{ title }}: the tree, grown on {{ "{:,}".format(tree.donors) }} donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1.
create or replace temp table step_leaves as
select {{ own.row }} as row_id, cast(case
{% for line in tree.case_lines() %}
{{ line }}
{% endfor %}
end as bigint) as leaf
from {{ turn.table }}
