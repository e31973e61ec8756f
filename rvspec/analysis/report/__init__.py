"""One self-contained HTML page. Only this package needs the report extra."""
