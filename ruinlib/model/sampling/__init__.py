"""Random draws by inversion, plain or tilted, and their exact likelihood ratios.

A draw is the inverse survival function at a uniform *level*, so a small level is a large draw. A *tilt* is a
change of measure for importance sampling (Asmussen and Albrecher 2010, chapter XV).
"""
