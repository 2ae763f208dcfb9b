# The whole problem as one MIP.
name: direct
