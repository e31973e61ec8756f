"""The `rvspec` command: arguments in, text out."""
