"""report.html: one page that needs nothing else, and runs no script. The CSV files beside it have its tables whole."""
