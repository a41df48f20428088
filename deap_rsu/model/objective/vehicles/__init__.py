"""The vehicles objective, which is the paper's QoS: the most vehicles that the units can serve at once."""
