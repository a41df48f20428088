# The paper's comparison: 9 scenarios on the Málaga map, which `make data` fetches. 549 runs.
name: paper
roads: ../data/malaga.csv
applications: [data, voice, video]
traffic: [low, normal, high]
runs: 30
seed: 1
algorithms:
  nsga2: {generations: 10000, population: 72, crossover: 0.7, mutation: 0.1, archive: false}
  knapsack: {}
  pagerank: {}
analysis:
  budgets: [10000, 15000]
  qos_targets: [2500]
