# For a data set whose features are already computed.
