"""The only code that calls DuckDB."""
