# The empty chain.
