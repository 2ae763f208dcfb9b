# The policy of section 6.1 that drives to the most crowded area first.
name: mcf
