"""One library's HNSW graph of unit vectors. Reads one command a line, and answers each with a line of JSON.

Usage: graph_peer.py LIBRARY BASE.f32 QUERIES.f32 DIMENSIONS K M EF_CONSTRUCTION

A graph is built on every core, and kept beside the vectors. It is searched on one thread, and given all the queries in
one call, which spares it Python's cost for each.
"""

import json
import os
import sys
import time
from importlib.metadata import version

import numpy as np

LIBRARY, BASE, QUERIES = sys.argv[1:4]
DIMENSIONS, K, M, EF_CONSTRUCTION = map(int, sys.argv[4:])


class Faiss:
    def __init__(self):
        import faiss

        self.faiss = faiss

    def build(self, vectors, path):
        self.faiss.omp_set_num_threads(os.cpu_count())
        index = self.faiss.IndexHNSWFlat(DIMENSIONS, M, self.faiss.METRIC_INNER_PRODUCT)
        index.hnsw.efConstruction = EF_CONSTRUCTION
        index.add(vectors)
        self.faiss.write_index(index, path)

    def load(self, path):
        self.faiss.omp_set_num_threads(1)
        self.index = self.faiss.read_index(path)
        return "f32"

    def search(self, queries, ef):
        self.index.hnsw.efSearch = ef
        return self.index.search(queries, K)[1]


class Hnswlib:
    def __init__(self):
        import hnswlib

        self.create = lambda: hnswlib.Index(space="ip", dim=DIMENSIONS)

    def build(self, vectors, path):
        index = self.create()
        index.init_index(len(vectors), M=M, ef_construction=EF_CONSTRUCTION)
        index.add_items(vectors)
        index.save_index(path)

    def load(self, path):
        self.index = self.create()
        self.index.load_index(path)
        return "f32"

    def search(self, queries, ef):
        self.index.set_ef(ef)
        return self.index.knn_query(queries, K, num_threads=1)[0]


class Usearch:
    def __init__(self):
        from usearch.index import Index

        # It chooses the type of its numbers by the processor, as its documentation advises.
        self.create = lambda: Index(ndim=DIMENSIONS, metric="ip", connectivity=M, expansion_add=EF_CONSTRUCTION)

    def build(self, vectors, path):
        index = self.create()
        index.add(np.arange(len(vectors)), vectors)
        index.save(path)

    def load(self, path):
        self.index = self.create()
        self.index.load(path)
        return self.index.dtype.name.lower()

    def search(self, queries, ef):
        self.index.expansion_search = ef
        return self.index.search(queries, K, threads=1).keys


def read_vectors(path):
    return np.fromfile(path, dtype="<f4").reshape(-1, DIMENSIONS)


def main():
    graph = {"faiss-cpu": Faiss, "hnswlib": Hnswlib, "usearch": Usearch}[LIBRARY]()
    path = os.path.join(os.path.dirname(BASE), f"{LIBRARY}-{version(LIBRARY)}-{M}-{EF_CONSTRUCTION}")
    queries = read_vectors(QUERIES)

    def build():
        if not os.path.exists(path):
            print(f"Building {path}", file=sys.stderr)
            unfinished = f"{path}.{os.getpid()}"
            graph.build(read_vectors(BASE), unfinished)
            os.replace(unfinished, path)

    def load():
        return f"{LIBRARY} {version(LIBRARY)} ({graph.load(path)})"

    def search(ef):
        started = time.perf_counter()
        rows = graph.search(queries, int(ef))
        return {"seconds": time.perf_counter() - started, "rows": rows.tolist()}

    commands = {"build": build, "load": load, "search": search}
    for line in sys.stdin:
        name, *arguments = line.split()
        print(json.dumps(commands[name](*arguments)), flush=True)


main()
