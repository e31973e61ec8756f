"""The six steps of the flow. Each looks at a law and says what it can offer."""
