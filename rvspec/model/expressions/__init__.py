"""The expression language. Text is parsed against an allowlist and interpreted, never run as Python."""
