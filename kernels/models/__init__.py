"""The bundled models, as ordinary model files."""
