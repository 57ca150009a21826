"""The scikit-learn estimators behind the plugins that learn, imported only when one is built.

Saved models name these classes by import path and hold their attributes, so neither may change.
"""
