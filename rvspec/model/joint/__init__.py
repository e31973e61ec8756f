"""Laws that fill several columns at once."""
