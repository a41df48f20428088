"""From a front to a decision: choosing, phasing, describing and exporting a plan."""
