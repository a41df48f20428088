"""Fill the cache of kernels on two cores."""

from concurrent.futures import ProcessPoolExecutor

from deap_rsu.search.warm import warm_up

if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(warm_up, [["memetic", "pagerank"], ["nsga2"]], [False, True]))
