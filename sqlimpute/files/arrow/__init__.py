"""Arrow tables and files, and what Arrow adds to Parquet."""
