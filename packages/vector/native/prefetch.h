#pragma once

namespace faiss {
struct IndexHNSW;
}

namespace shoal {

// While one exists, this thread's walks of the graph fetch vectors from memory ahead of their distances.
class Prefetching {
 public:
  explicit Prefetching(const faiss::IndexHNSW& graph);
  ~Prefetching();
  Prefetching(const Prefetching&) = delete;
  Prefetching& operator=(const Prefetching&) = delete;
};

// Called for each distance. It asks for one more vector, so that a steady number of them are on their way.
void prefetch_next();

}  // namespace shoal
