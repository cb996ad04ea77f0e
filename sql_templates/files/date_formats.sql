select try_strptime('', [{{ sql.listed(formats) }}])
