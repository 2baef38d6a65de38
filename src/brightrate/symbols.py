"""The one measure of Fig. 2 that a claim needs, apart so that a redrawn figure reruns no claim."""

# The height of a plotted symbol, in units of F/(RT).
SYMBOL_SIZE = 0.024
