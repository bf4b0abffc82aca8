"""Host tools for the microstride prosthesis firmware."""
