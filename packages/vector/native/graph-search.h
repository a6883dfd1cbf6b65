#pragma once

#include <cstddef>
#include <cstdint>

namespace faiss {
struct IndexHNSW;
}

namespace shoal {

// Fills `labels` with the k nearest nodes that a walk with `ef` candidates finds, nearest first and padded with -1.
void search_graph(const faiss::IndexHNSW& graph, const float* query, size_t ef, size_t k, int32_t* labels);

}  // namespace shoal
