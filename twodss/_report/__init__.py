"""A fitted estimator as one HTML page."""
