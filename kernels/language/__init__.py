"""The equation language: text to tokens to an expression graph, and its derivatives."""
