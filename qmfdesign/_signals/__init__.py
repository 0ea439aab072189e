"""Running signals through a bank, in floating point or bit-true."""
