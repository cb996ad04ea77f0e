{% import "nearest/macros.sql" as near %}
select {{ near.mask(space) }} as mask
from step_members
where is_recipient and mask > 0
group by mask
{% if ratio %}
having count(*) * {{ ratio }} >= (select count(*) from step_roles where role = 'donor')
{% endif %}
order by mask
