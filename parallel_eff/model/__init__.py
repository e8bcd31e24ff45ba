"""What the user describes: lattice, units, terms, the file reader and the built-in models."""
