"""The keys that stand beside a distribution's kind and change its law."""
