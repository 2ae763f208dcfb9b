# Algorithm 1 of the paper.
name: paper
