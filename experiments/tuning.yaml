# The paper's parameter tuning: 9 settings on a part of the Málaga map. 810 runs.
# The paper does not say which 74 roads it used. These are the most central.
name: tuning
roads: ../data/malaga.csv
region: 74
applications: [data, voice, video]
traffic: normal
runs: 30
seed: 1
algorithms:
  nsga2:
    generations: 10000
    population: 72
    crossover: [0.5, 0.7, 0.9]
    mutation: [0.1, 0.01, 0.001]
    archive: false
