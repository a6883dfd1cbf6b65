"""faiss-cpu on one thread. Reads one command a line from standard input, and answers each with a line of JSON.

Usage: faiss_peer.py BASE.f32 QUERIES.f32 DIMENSIONS K M EF_CONSTRUCTION EF_SEARCH
"""

import json
import sys
import time

import faiss
import numpy as np


def main():
    dimensions, k, m, ef_construction, ef_search = map(int, sys.argv[3:])
    base, queries = (np.fromfile(path, dtype="<f4").reshape(-1, dimensions) for path in sys.argv[1:3])
    faiss.omp_set_num_threads(1)
    # The vectors have unit length, so their inner product is their cosine.
    indexes = {"flat": faiss.IndexFlatIP(dimensions)}
    indexes["flat"].add(base)

    def build():
        index = indexes["hnsw"] = faiss.IndexHNSWFlat(dimensions, m, faiss.METRIC_INNER_PRODUCT)
        index.hnsw.efConstruction = ef_construction
        index.hnsw.efSearch = ef_search
        started = time.perf_counter()
        index.add(base)
        return {"seconds": time.perf_counter() - started}

    def search(name, count):
        index = indexes[name]
        singles = [queries[i : i + 1] for i in range(int(count))]
        started = time.perf_counter()
        results = [index.search(query, k) for query in singles]
        seconds = time.perf_counter() - started
        return {
            "seconds": seconds,
            "rows": [labels[0].tolist() for _, labels in results],
            "scores": [scores[0].tolist() for scores, _ in results],
        }

    commands = {"version": lambda: faiss.__version__, "build": build, "search": search}
    for line in sys.stdin:
        name, *arguments = line.split()
        print(json.dumps(commands[name](*arguments)), flush=True)


main()
