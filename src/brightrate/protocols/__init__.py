"""The sensing protocols, on a sensor's canonical form. Arrays in, arrays out, in any one unit."""
