"""From a formula to native moments: protocol, schedule, placement, routing, synthesis."""
