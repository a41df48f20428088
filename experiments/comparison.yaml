# `memetic` beside the paper's algorithms on the Málaga map, all with their archives on. 96 runs.
name: comparison
roads: ../data/malaga.csv
applications: [data, voice, video]
traffic: normal
runs: 10
seed: 1
algorithms:
  memetic: {}
  nsga2: {generations: 10000, archive: true}
  knapsack: {}
  greedy: {}
  pagerank: {}
bound: true
analysis:
  budgets: [5000, 10000]
  qos_targets: [2500]
