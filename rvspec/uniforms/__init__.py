"""Where uniforms come from. Samplers see only a `Stream` and the `Rows` to draw for."""
