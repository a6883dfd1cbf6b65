// The search of Malkov and Yashunin (2018) over a graph that faiss has built. faiss's own clears a byte for every node
// of the graph on each call, and waits for memory at every step. This one takes time only for the nodes that it visits,
// and asks for their links and vectors before it needs them.
#include "graph-search.h"

#include <faiss/IndexFlat.h>
#include <faiss/IndexHNSW.h>

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "kernels.h"
#include "prefetch.h"

namespace shoal {
namespace {

struct Candidate {
  float distance;
  int32_t node;
  bool expanded;
};

// The nodes that one walk has measured, in the order that it reached them. It is kept between walks, and cleared by
// that list.
class Visited {
 public:
  void restart(size_t count) {
    for (const int32_t node : nodes_) bits_[node / 64] = 0;
    nodes_.clear();
    if (bits_.size() <= count / 64) bits_.resize(count / 64 + 1);
  }

  // Adds those of the links that are new. A negative one ends them.
  void add(const int32_t* link, const int32_t* end) {
    size_t count = nodes_.size();
    nodes_.resize(count + (end - link));
    for (; link < end && *link >= 0; link++) {
      uint64_t& word = bits_[*link / 64];
      const uint64_t bit = uint64_t(1) << (*link % 64);
      nodes_[count] = *link;
      count += !(word & bit);
      word |= bit;
    }
    nodes_.resize(count);
  }

  const std::vector<int32_t>& nodes() const { return nodes_; }

 private:
  std::vector<uint64_t> bits_;
  std::vector<int32_t> nodes_;
};

thread_local Visited this_threads_visited;

class Walk {
 public:
  Walk(const faiss::IndexHNSW& graph, const faiss::IndexFlat& storage, const float* query)
      : hnsw_(graph.hnsw),
        vectors_(storage.get_xb()),
        dimensions_(graph.d),
        query_(query),
        sign_(graph.metric_type == faiss::METRIC_INNER_PRODUCT ? -1 : 1),
        kernel_(sign_ < 0 ? runnable_kernels().front().inner_product : runnable_kernels().front().squared_distance),
        visited_(this_threads_visited) {
    const int32_t entry = hnsw_.entry_point;
    best_.push_back({sign_ * kernel_(query_, vector_of(entry), dimensions_), entry, false});
  }

  // Goes on from the nearest node so far, until the `ef` nearest of this level have all been expanded.
  void search_level(int level, size_t ef) {
    visited_.restart(hnsw_.levels.size());
    best_.resize(1);
    best_[0].expanded = false;
    visited_.add(&best_[0].node, &best_[0].node + 1);
    for (size_t at = 0; at < best_.size(); at = next_to_expand(at)) {
      best_[at].expanded = true;
      const size_t first = visited_.nodes().size();
      visited_.add(links_of(best_[at].node, level), links_of(best_[at].node, level + 1));
      // Unless this step finds a nearer one, that node comes next.
      if (const size_t next = next_to_expand(at); next < best_.size()) prefetch_links(best_[next].node, level);
      at = std::min(at, measure(visited_.nodes().data() + first, visited_.nodes().size() - first, level, ef));
    }
  }

  const std::vector<Candidate>& best() const { return best_; }

 private:
  const float* vector_of(int32_t node) const { return vectors_ + node * dimensions_; }

  const int32_t* links_of(int32_t node, int level) const {
    return hnsw_.neighbors.data() + hnsw_.offsets[node] + hnsw_.cum_nneighbor_per_level[level];
  }

  void prefetch_links(int32_t node, int level) const {
    prefetch_bytes(links_of(node, level), (links_of(node, level + 1) - links_of(node, level)) * sizeof(int32_t));
  }

  size_t next_to_expand(size_t at) const {
    while (at < best_.size() && best_[at].expanded) at++;
    return at;
  }

  // Returns the first place in `best_` that one of the nodes took, or else `ef`.
  size_t measure(const int32_t* nodes, size_t count, int level, size_t ef) {
    const size_t bytes = dimensions_ * sizeof(float);
    for (size_t i = 0; i < count; i++) {
      __builtin_prefetch(vector_of(nodes[i]));
      __builtin_prefetch(&hnsw_.offsets[nodes[i]]);
    }
    for (size_t i = 0; i < std::min(count, kVectorsAhead); i++) prefetch_bytes(vector_of(nodes[i]), bytes);
    size_t first = ef;
    for (size_t i = 0; i < count; i++) {
      if (i + kVectorsAhead < count) prefetch_bytes(vector_of(nodes[i + kVectorsAhead]), bytes);
      const float distance = sign_ * kernel_(query_, vector_of(nodes[i]), dimensions_);
      if (best_.size() == ef) {
        if (!(distance < best_.back().distance)) continue;
        best_.pop_back();
      }
      const auto place = std::upper_bound(best_.begin(), best_.end(), distance,
                                          [](float own, const Candidate& other) { return own < other.distance; });
      first = std::min<size_t>(first, place - best_.begin());
      best_.insert(place, {distance, nodes[i], false});
      prefetch_links(nodes[i], level);
    }
    return first;
  }

  const faiss::HNSW& hnsw_;
  const float* const vectors_;
  const size_t dimensions_;
  const float* const query_;
  // Makes an inner product into a distance, of which less is nearer.
  const float sign_;
  const Distance kernel_;
  Visited& visited_;
  // Nearest first.
  std::vector<Candidate> best_;
};

}  // namespace

void search_graph(const faiss::IndexHNSW& graph, const float* query, size_t ef, size_t k, int32_t* labels) {
  const auto* storage = dynamic_cast<const faiss::IndexFlat*>(graph.storage);
  if (!storage) throw std::invalid_argument("the graph does not hold whole vectors");
  std::fill_n(labels, k, -1);
  if (graph.ntotal == 0) return;
  Walk walk(graph, *storage, query);
  for (int level = graph.hnsw.max_level; level >= 0; level--) walk.search_level(level, level > 0 ? 1 : ef);
  for (size_t i = 0; i < std::min(k, walk.best().size()); i++) labels[i] = walk.best()[i].node;
}

}  // namespace shoal
