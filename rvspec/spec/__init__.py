"""From text to a model: YAML with positions, the schema, data files, and the problems found on the way."""
