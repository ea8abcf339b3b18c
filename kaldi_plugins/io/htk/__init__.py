"""HTK's parameter files, and tables of them."""
