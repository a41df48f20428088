"""The problem: roads, hardware, sites, cost and QoS."""
