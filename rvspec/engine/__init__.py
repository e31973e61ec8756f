"""From plans to blocks of rows, on threads."""
