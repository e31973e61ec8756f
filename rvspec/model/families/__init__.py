"""The named families, one module each. `registry` finds them; nothing else lists them."""
