# Your own algorithm, named as module:function. The module lies beside this file.
name: custom
roads: demo
runs: 5
algorithms:
  hill_climber:search: {steps: [20, 200]}
  knapsack: {}
