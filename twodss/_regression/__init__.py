"""Unpenalised and ridge regressions, adjusted for the covariates and the study's design."""
