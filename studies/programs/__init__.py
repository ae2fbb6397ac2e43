"""Small NumPy programs, drawn at random. `minimize` must refuse each, or get it right."""
