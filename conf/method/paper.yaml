# Algorithm 1 of the paper. It proves no bound.
name: paper
radius: 2              # of the trust region (45)-(46)
max_iterations: 50     # candidates after the first
inequalities:
  symmetry: true       # (33)
  fleet: true          # (34)-(35)
  beds: true           # (36)
  max_shelters: true   # (37); if off, each candidate past the limit is cut by (48)
  shelter_order: true  # (38)-(39)
search_share: 0.6      # of the time; the rest is for the final pass
search_seconds: 1.0    # the most that a subproblem gets for each of its vehicles, during the search
final_seconds: 20.0    # the same in the final pass
search_nodes: 10       # under max_tasks, these limits on a solve's nodes replace the two on time
final_nodes: 100
subproblem_gap: 0.002  # a solve ends within this share of its cost of driving
noise: 0.01            # a loss within this share of the unfinished subproblems' cost is not a bad move
whole_up_to: 1000      # move variables; a larger subproblem is narrowed down
usual_moves: 20        # a subproblem's cap on a vehicle's moves, unless its warm start needs more; null for none
group_size: 3          # the most vehicles re-optimised together in a larger Model 2 subproblem
group_seconds: 1.0     # the most that one such group gets; under max_tasks it has a subproblem's nodes instead
group_nodes: 30
backend: cbc           # for the subproblems: cbc, highs (pip install highsbox) or gurobi
