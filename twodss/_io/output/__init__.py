"""Output files: written whole or not at all, and safe to open in a spreadsheet."""
