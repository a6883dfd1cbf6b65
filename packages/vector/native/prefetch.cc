// Building a graph spends most of its time waiting for vectors to arrive from memory, one after another. faiss calls
// HNSW::neighbor_range just before it measures a node's neighbours, so that function is replaced here, as the distance
// kernels are, by one that also starts to fetch them. These are only hints: they cannot change a result.
#include "prefetch.h"

#include <faiss/IndexFlat.h>
#include <faiss/IndexHNSW.h>

#include <algorithm>

namespace shoal {
namespace {

constexpr size_t kMostQueued = 128;
constexpr size_t kRemembered = 8192;

struct Walk {
  const faiss::IndexFlat* storage;
  int level;
  size_t bytes, next, queued;
  const uint8_t* queue[kMostQueued];
  // Most of the nodes that this walk has seen, which faiss will skip.
  int recent[kRemembered];
};

thread_local Walk this_walk;

void queue_neighbours(const int* nodes, size_t count, int level) {
  Walk& walk = this_walk;
  if (!walk.storage) return;
  // Every walk descends, so a higher level means that the next one has begun.
  if (level > walk.level) std::fill_n(walk.recent, kRemembered, -1);
  walk.level = level;
  const uint8_t* vectors = walk.storage->codes.data();
  const size_t stride = walk.storage->code_size;
  size_t queued = 0;
  for (size_t i = 0; i < std::min(count, kMostQueued) && nodes[i] >= 0; i++) {
    int& recent = walk.recent[nodes[i] % kRemembered];
    walk.queue[queued] = vectors + nodes[i] * stride;
    queued += recent != nodes[i];
    recent = nodes[i];
  }
  walk.queued = queued;
  walk.next = std::min(queued, kVectorsAhead);
  // One line of each later vector gets its address translated meanwhile.
  for (size_t i = walk.next; i < queued; i++) __builtin_prefetch(walk.queue[i]);
  for (size_t i = 0; i < walk.next; i++) prefetch_bytes(walk.queue[i], walk.bytes);
}

}  // namespace

Prefetching::Prefetching(const faiss::IndexHNSW& graph) {
  this_walk.storage = dynamic_cast<const faiss::IndexFlat*>(graph.storage);
  this_walk.bytes = graph.d * sizeof(float);
}

Prefetching::~Prefetching() {
  this_walk.storage = nullptr;
  this_walk.next = this_walk.queued = 0;
}

void prefetch_next() {
  Walk& walk = this_walk;
  if (walk.next == walk.queued) return;
  prefetch_bytes(walk.queue[walk.next++], walk.bytes);
}

}  // namespace shoal

void faiss::HNSW::neighbor_range(int64_t node, int level, size_t* begin, size_t* end) const {
  *begin = offsets[node] + cum_nneighbor_per_level[level];
  *end = offsets[node] + cum_nneighbor_per_level[level + 1];
  shoal::queue_neighbours(neighbors.data() + *begin, *end - *begin, level);
}
