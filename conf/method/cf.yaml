# The policy of section 6.1 that drives to the closest area first.
name: cf
