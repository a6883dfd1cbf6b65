#pragma once

#include <algorithm>
#include <cstddef>

namespace faiss {
struct IndexHNSW;
}

namespace shoal {

// Asking for all of a node's neighbours at once stalls the processor; this many keep memory busy while it computes.
constexpr size_t kVectorsAhead = 4;

// Starts to fetch a range from memory, which need not begin with a cache line.
inline void prefetch_bytes(const void* start, size_t bytes) {
  constexpr size_t kCacheLine = 64;
  // The processor's own prefetcher takes over in a longer range.
  constexpr size_t kMostBytes = 2048;
  for (size_t at = 0; at <= std::min(bytes, kMostBytes); at += kCacheLine) {
    __builtin_prefetch(static_cast<const char*>(start) + at);
  }
}

// While one exists, faiss's walks of the graph on this thread fetch vectors from memory ahead of their distances.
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
