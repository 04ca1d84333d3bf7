"""Denoisers and filters, one to a file. Their public names are in `skecg`."""
