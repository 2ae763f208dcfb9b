# The most-crowded-first policy of section 6.1.
name: mcf
