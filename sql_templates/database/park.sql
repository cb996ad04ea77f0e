{# The database in use can't be detached, so an empty one takes its place. #}
attach if not exists ':memory:' as sqlimpute_parking (read_write);
use sqlimpute_parking;
detach {{ name | identifier }}
