set allowed_paths = [{{ sql.listed(paths) }}];
set allowed_configs = [{{ sql.listed(settings) }}];
set enable_external_access = false;
set lock_configuration = true
