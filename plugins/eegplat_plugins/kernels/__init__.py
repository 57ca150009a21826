"""The mathematics behind the features, as functions on arrays, imported only when called."""
