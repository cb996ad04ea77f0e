{% import "nearest/macros.sql" as near %}
{% if share < 1 %}
-- {{ title }}: the donors in the boxes within {{ share }} of the bound may tighten it.
{% elif lowest %}
-- {{ title }}: the donors that stand for the boxes of level {{ lowest }} may bound it further.
{% else %}
-- {{ title }}: the distance to each recipient's {{ "nearest donor" if space.k == 1 else "%d nearest donors" % space.k }}.
{% endif %}
create or replace temp table step_recipients as
with {{ near.descent(space, top, lowest, bits, screen, share) }}{{ near.nearest_pairs(roles, space, top, lowest, bits) }}
{% if lowest or share < 1 %}
{{ near.tightened(space, tie) }}
{% else %}
select * from step_recipients inner join nearest using (row_id)
{% endif %}
