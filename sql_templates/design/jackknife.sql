-- The delete-one jackknife: replicate r drops cluster r, and the rest of its stratum makes up the weight.
{% if single == "centre" %}
-- The only cluster of a stratum hands its weight to the whole sample.
{% endif %}
create or replace temp table design_factors as
select
    psu,
    list_transform(range(1, {{ count + 1 }}), lambda dropped: case
{% if single == "centre" %}
        when list_contains(singles, dropped) then if(dropped = psu, 0, 1) + 1 / {{ count }}
{% elif single == "certain" %}
        when clusters = 1 then 1
{% endif %}
        when dropped = psu then 0
        when dropped >= first_psu and dropped < first_psu + clusters then clusters / (clusters - 1)
        else 1
    end) as factors
from design_clusters{{ ", (select list(psu) as singles from design_clusters where clusters = 1)" if single == "centre" }}
