"""The answers in words and tables, as the notebook, the command and the report show them."""
