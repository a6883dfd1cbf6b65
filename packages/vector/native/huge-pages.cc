// Nearly every vector that a walk of a graph reads lies on another page, and with pages of 4 KB translating the address
// takes about as long as the read. Most distributions give huge pages only to memory that asks for them. These are only
// hints: where the system has none to give, nothing changes.
#include "huge-pages.h"

#include <faiss/IndexFlat.h>
#include <faiss/IndexHNSW.h>
#include <faiss/impl/io.h>
#include <faiss/index_io.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <vector>

namespace shoal {
namespace {

// A smaller array may not hold one whole huge page.
constexpr size_t kLeastBytes = 4 << 20;

void advise(void* data, size_t bytes, int advice) {
  const uintptr_t page = sysconf(_SC_PAGESIZE), start = reinterpret_cast<uintptr_t>(data);
  const uintptr_t first = (start + page - 1) / page * page, end = (start + bytes) / page * page;
  if (first < end) madvise(reinterpret_cast<void*>(first), end - first, advice);
}

// For memory that is about to be written. Small pages that it has already would stay, so they are dropped.
void ask_for_huge_pages(void* start, size_t bytes) {
  if (bytes < kLeastBytes) return;
  advise(start, bytes, MADV_HUGEPAGE);
  discard_pages(start, bytes);
}

struct HugePageReader : faiss::FileIOReader {
  using FileIOReader::FileIOReader;

  size_t operator()(void* to, size_t size, size_t count) override {
    ask_for_huge_pages(to, size * count);
    return FileIOReader::operator()(to, size, count);
  }
};

}  // namespace

void discard_pages(void* start, size_t bytes) { advise(start, bytes, MADV_DONTNEED); }

std::unique_ptr<faiss::Index> read_on_huge_pages(const std::string& path) {
  HugePageReader reader(path.c_str());
  return std::unique_ptr<faiss::Index>(faiss::read_index(&reader));
}

void reserve_huge_pages(faiss::IndexHNSW& graph, size_t vectors) {
  auto* storage = dynamic_cast<faiss::IndexFlat*>(graph.storage);
  if (!storage) return;
  // Recent versions of faiss hold them in a class of their own, which is left alone.
  const auto reserve = [more = vectors * storage->code_size](auto& codes) {
    if constexpr (std::is_same_v<decltype(codes), std::vector<uint8_t>&>) {
      if (codes.size() + more <= codes.capacity()) return;
      std::vector<uint8_t> larger;
      larger.reserve(codes.size() + std::max(codes.size(), more));
      ask_for_huge_pages(larger.data(), larger.capacity());
      larger.assign(codes.begin(), codes.end());
      codes.swap(larger);
    }
  };
  reserve(storage->codes);
}

}  // namespace shoal
