"""The built-in regressors."""
