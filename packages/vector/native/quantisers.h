#pragma once

#include <cstddef>
#include <cstdint>

namespace faiss {
struct Index;
struct IndexPQ;
}  // namespace faiss

namespace shoal {

// The codes of a PQ or OPQ index, or null for any other.
faiss::IndexPQ* product_codes(faiss::Index& index);

// These take a PQ or OPQ index.
void train_product(faiss::Index& index, size_t count, const float* vectors);
void add_product(faiss::Index& index, size_t count, const float* vectors);
// Fills `labels`, nearest first and padded with -1. A `mask` has a byte for each code, which is 0 to leave it out.
void search_product(faiss::Index& index, const float* query, const uint8_t* mask, size_t k, int32_t* labels);

}  // namespace shoal
