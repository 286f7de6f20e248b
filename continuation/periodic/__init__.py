"""Solutions whose period is known beforehand: forced responses, subharmonics and orbits of maps.

Each is a fixed point of a return map from `kernels.periodic`, which the engine of `equilibria`
follows, counts and continues.
"""
