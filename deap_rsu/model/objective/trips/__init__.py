"""The trips objective: the sum over trips of min(S, seconds in range) / S, for S contact seconds.

With S = 0 it is the number of trips that are ever in range. Capacity plays no part.
"""
