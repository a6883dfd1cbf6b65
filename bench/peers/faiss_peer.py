"""faiss-cpu on one thread. Reads one command a line from standard input, and answers each with a line of JSON.

Usage: faiss_peer.py BASE.f32 QUERIES.f32 DIMENSIONS K
"""

import json
import sys
import time

import faiss
import numpy as np


def train_as_shoal(index, dimensions):
    """The same iterations, so that build times compare. Returns an object that must outlive the training."""
    codes, trainer = faiss.downcast_index(getattr(index, "base_index", index)), None
    if isinstance(codes, faiss.IndexPreTransform):
        rotation, codes = faiss.downcast_VectorTransform(codes.chain.at(0)), faiss.downcast_index(codes.index)
        if isinstance(rotation, faiss.OPQMatrix):
            trainer = faiss.ProductQuantizer(dimensions, rotation.M, 8)
            rotation.pq = trainer
            trainer.cp.min_points_per_centroid = 1
            rotation.niter, rotation.niter_pq_0, rotation.niter_pq, rotation.max_train_points = 10, 4, 2, 8192
    if isinstance(codes, faiss.IndexPQ):
        codes.pq.cp.niter, codes.pq.cp.min_points_per_centroid = 12, 1
    return trainer


def main():
    dimensions, k = map(int, sys.argv[3:])
    base, queries = (np.fromfile(path, dtype="<f4").reshape(-1, dimensions) for path in sys.argv[1:3])
    singles = [queries[i : i + 1] for i in range(len(queries))]
    faiss.omp_set_num_threads(1)
    index = None

    def build(description, metric, training, ef_construction):
        nonlocal index
        # The vectors have unit length, so either metric orders them as their cosine does.
        metric_type = faiss.METRIC_L2 if metric == "l2" else faiss.METRIC_INNER_PRODUCT
        index = faiss.index_factory(dimensions, description, metric_type)
        if hasattr(index, "hnsw"):
            index.hnsw.efConstruction = int(ef_construction)
        _trainer = train_as_shoal(index, dimensions)
        started = time.perf_counter()
        index.train(base[: int(training)])
        index.add(base)
        seconds = time.perf_counter() - started
        return {"seconds": seconds, "bytes": faiss.serialize_index(getattr(index, "base_index", index)).size}

    def search(parameter, value, count):
        if parameter == "efSearch":
            index.hnsw.efSearch = int(value)
        elif parameter == "nprobe":
            index.nprobe = int(value)
        elif parameter == "rescore":
            index.k_factor = int(value) / k
        started = time.perf_counter()
        results = [index.search(query, k) for query in singles[: int(count)]]
        seconds = time.perf_counter() - started
        return {"seconds": seconds, "rows": [labels[0].tolist() for _, labels in results]}

    def exact_hits():
        return faiss.knn(queries, base, k, faiss.METRIC_INNER_PRODUCT)[1].tolist()

    commands = {"version": lambda: faiss.__version__, "build": build, "search": search, "exact": exact_hits}
    for line in sys.stdin:
        name, *arguments = line.split()
        print(json.dumps(commands[name](*arguments)), flush=True)


main()
