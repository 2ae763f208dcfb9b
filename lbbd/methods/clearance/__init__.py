"""How soon everyone can be out: the earliest minute, its proof and its cost, and smaller fleets."""
