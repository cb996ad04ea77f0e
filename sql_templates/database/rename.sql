drop table if exists temp.main.{{ name }};

alter table temp.main.{{ table }} rename to {{ name }}
