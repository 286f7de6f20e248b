"""An orbit's profile as a piecewise polynomial, and the mesh that carries it."""
