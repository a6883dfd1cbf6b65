#pragma once

#include <cstddef>
#include <memory>
#include <string>

namespace faiss {
struct Index;
struct IndexHNSW;
}

namespace shoal {

// Gives the whole pages within a range back to the system. What they hold afterwards is undefined.
void discard_pages(void* start, size_t bytes);

// faiss::read_index, with the large arrays on huge pages.
std::unique_ptr<faiss::Index> read_on_huge_pages(const std::string& path);

// Makes room on huge pages for this many more vectors of a graph.
void reserve_huge_pages(faiss::IndexHNSW& graph, size_t vectors);

}  // namespace shoal
