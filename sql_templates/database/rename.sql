drop table if exists temp.{{ name }};

alter table temp.{{ table }} rename to {{ name }}
