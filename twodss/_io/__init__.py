"""Files in, frames out; and output files that are written whole or not at all."""
