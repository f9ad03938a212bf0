"""A fitted estimator as one zip file of JSON and arrays. docs/archive.md gives the format."""
