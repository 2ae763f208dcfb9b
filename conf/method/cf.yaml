# The closest-first policy of section 6.1.
name: cf
