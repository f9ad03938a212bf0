"""Run the method on some rows, and score its predictions of the others."""
