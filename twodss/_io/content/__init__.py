"""From a file on disk to its content: decompression, and the encoding of text."""
