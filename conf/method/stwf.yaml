# The policy of section 6.1 that drives to the area with the shortest time window first.
name: stwf
