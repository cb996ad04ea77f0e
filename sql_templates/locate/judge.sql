{% import "locate/macros.sql" as locate %}
-- {{ title }}: a set that still touches every failed clause mends its row. The others grow.
insert into step_mended
select *
from step_sets
semi join step_unopposed using (case_id, changed)
where not exists (from step_failed where step_failed.case_id = step_sets.case_id and support & changed = 0);

create or replace temp table step_growing as
with hopeful as (
    select step_sets.*
    from step_sets
    left join (select case_id, min(weight) as lightest from step_mended group by case_id) using (case_id)
    where lightest is null or weight < lightest
)
    {{ locate.with_missed("hopeful", mask) }}
