"""From a grid, a typed table or a long table to a samples × features frame."""
