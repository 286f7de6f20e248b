"""Other programs' model files, translated to our equations."""
