"""The bundled studies, as ordinary study files."""
