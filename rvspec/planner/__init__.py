"""From a model to a plan: which method draws each law, and why. Start at `flow`."""
