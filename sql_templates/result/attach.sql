-- The databases of [attach].
{% include "database/attach.sql" %}
