// Product quantisation (Jégou, Douze and Schmid, 2011) and its learned rotation (Ge, He, Ke and Sun, 2013). The
// training, the tables and the files are faiss's. Its two inner loops are ours, since distributions build them scalar.
#include "quantisers.h"

#include <faiss/IndexFlat.h>
#include <faiss/IndexPQ.h>
#include <faiss/IndexPreTransform.h>
#include <faiss/VectorTransform.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <vector>

#if defined(__x86_64__) && defined(__GLIBC__)
#define WIDEST __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDEST
#endif

namespace shoal {
namespace {

constexpr size_t kCentroids = 256;
constexpr int kIterations = 12;
// Learning a rotation takes time cubic in its width, so a wider one is learned as blocks along the diagonal.
constexpr size_t kWidestRotation = 512;
constexpr int kRotationIterations = 10;
constexpr size_t kRotationPoints = 8192;

// `columns` holds each dimension of all centroids together. A centroid's number replaces the lowest bits of its
// distance, so that one integer minimum finds both, and even a distance that overflowed names a centroid.
WIDEST void assign(const float* columns, size_t d, const float* x, size_t count, float* distances, int64_t* labels) {
  for (size_t row = 0; row < count; row++, x += d) {
    float sums[kCentroids];
    for (size_t c = 0; c < kCentroids; c++) sums[c] = (x[0] - columns[c]) * (x[0] - columns[c]);
    for (size_t i = 1; i < d; i++) {
      const float* column = columns + i * kCentroids;
      for (size_t c = 0; c < kCentroids; c++) sums[c] += (x[i] - column[c]) * (x[i] - column[c]);
    }
    uint32_t best = std::numeric_limits<uint32_t>::max();
    for (uint32_t c = 0; c < kCentroids; c++) {
      uint32_t bits;
      memcpy(&bits, sums + c, sizeof bits);
      best = std::min(best, (bits & ~0xffu) | c);
    }
    labels[row] = best & 0xff;
    distances[row] = sums[best & 0xff];
  }
}

// Stands as a quantiser's `assign_index` for as long as it exists.
class NearestCentroid : public faiss::Index {
 public:
  explicit NearestCentroid(faiss::ProductQuantizer& pq) : Index(pq.dsub), pq_(pq), columns_(pq.dsub * kCentroids) {
    if (pq.ksub != kCentroids) throw std::invalid_argument("a product quantiser must have 8 bits a subspace");
    pq.assign_index = this;
    // faiss prints a warning below this.
    pq.cp.min_points_per_centroid = 1;
  }
  ~NearestCentroid() override { pq_.assign_index = nullptr; }

  void add(int64_t count, const float* centroids) override {
    if (ntotal != 0 || count != kCentroids) throw std::invalid_argument("centroids must be added all at once");
    for (size_t c = 0; c < kCentroids; c++) {
      for (int i = 0; i < d; i++) columns_[i * kCentroids + c] = centroids[c * d + i];
    }
    ntotal = count;
  }

  void search(int64_t count, const float* x, int64_t k, float* distances, int64_t* labels,
              const faiss::SearchParameters*) const override {
    if (k != 1) throw std::invalid_argument("only the nearest centroid can be found");
    shoal::assign(columns_.data(), d, x, count, distances, labels);
  }

  void reset() override { ntotal = 0; }

 private:
  faiss::ProductQuantizer& pq_;
  std::vector<float> columns_;
};

// It is an OPQMatrix only until it is saved.
faiss::VectorTransform* rotation_of(faiss::Index& index) {
  auto* rotated = dynamic_cast<faiss::IndexPreTransform*>(&index);
  return rotated ? rotated->chain.at(0) : nullptr;
}

void train_rotation(faiss::OPQMatrix& whole, size_t count, const float* vectors) {
  const size_t d = whole.d_in, subspaces = whole.M, dsub = d / subspaces;
  const size_t blocks = std::min(subspaces, (d + kWidestRotation - 1) / kWidestRotation);
  count = std::min(count, kRotationPoints);
  whole.A.assign(d * d, 0);
  for (size_t block = 0; block < blocks; block++) {
    const size_t first = block * subspaces / blocks * dsub, width = (block + 1) * subspaces / blocks * dsub - first;
    std::vector<float> part(count * width);
    for (size_t row = 0; row < count; row++) std::copy_n(vectors + row * d + first, width, &part[row * width]);
    faiss::ProductQuantizer pq(width, width / dsub, 8);
    NearestCentroid nearest(pq);
    faiss::OPQMatrix rotation(width, width / dsub);
    rotation.pq = &pq;
    rotation.niter = kRotationIterations;
    rotation.niter_pq_0 = 4;
    rotation.niter_pq = 2;
    rotation.train(count, part.data());
    for (size_t row = 0; row < width; row++) {
      std::copy_n(&rotation.A[row * width], width, &whole.A[(first + row) * d + first]);
    }
  }
  whole.is_trained = whole.is_orthonormal = true;
}

// The vectors as the codes see them. `room` keeps them when they had to be rotated.
const float* rotate(faiss::Index& index, size_t count, const float* vectors, std::vector<float>& room) {
  const faiss::VectorTransform* rotation = rotation_of(index);
  if (!rotation) return vectors;
  room.resize(count * index.d);
  rotation->apply_noalloc(count, vectors, room.data());
  return room.data();
}

// Sums the table's entries for several codes side by side, since one sum would wait for its own additions.
template <size_t Rows>
inline void look_up(const float* table, size_t subspaces, const uint8_t* codes, float* out) {
  float sums[Rows] = {};
  for (size_t m = 0; m < subspaces; m++, table += kCentroids) {
    for (size_t row = 0; row < Rows; row++) sums[row] += table[codes[row * subspaces + m]];
  }
  std::copy_n(sums, Rows, out);
}

}  // namespace

faiss::IndexPQ* product_codes(faiss::Index& index) {
  auto* rotated = dynamic_cast<faiss::IndexPreTransform*>(&index);
  return dynamic_cast<faiss::IndexPQ*>(rotated ? rotated->index : &index);
}

void train_product(faiss::Index& index, size_t count, const float* vectors) {
  faiss::IndexPQ& codes = *product_codes(index);
  if (auto* rotation = dynamic_cast<faiss::OPQMatrix*>(rotation_of(index))) train_rotation(*rotation, count, vectors);
  std::vector<float> room;
  NearestCentroid nearest(codes.pq);
  codes.pq.cp.niter = kIterations;
  codes.pq.train(count, rotate(index, count, vectors, room));
  index.is_trained = codes.is_trained = true;
}

void add_product(faiss::Index& index, size_t count, const float* vectors) {
  faiss::IndexPQ& codes = *product_codes(index);
  std::vector<float> room;
  const float* rotated = rotate(index, count, vectors, room);
  NearestCentroid nearest(codes.pq);
  codes.codes.resize((codes.ntotal + count) * codes.code_size);
  codes.pq.compute_codes_with_assign_index(rotated, codes.codes.data() + codes.ntotal * codes.code_size, count);
  index.ntotal = codes.ntotal += count;
}

void search_product(faiss::Index& index, const float* query, const uint8_t* mask, size_t k, int32_t* labels) {
  constexpr size_t kRows = 8;
  const faiss::IndexPQ& codes = *product_codes(index);
  const size_t subspaces = codes.pq.M, count = codes.ntotal;
  std::vector<float> room, table(subspaces * kCentroids);
  query = rotate(index, 1, query, room);
  if (codes.metric_type == faiss::METRIC_L2) {
    codes.pq.compute_distance_table(query, table.data());
  } else {
    codes.pq.compute_inner_prod_table(query, table.data());
    for (float& entry : table) entry = -entry;
  }

  // Up to 2k candidates gather, and are then cut to the best k, which also lowers the bar.
  std::vector<std::pair<float, int32_t>> best;
  float bar = std::numeric_limits<float>::infinity(), distances[kRows];
  for (size_t first = 0, rows; first < count; first += rows) {
    const uint8_t* at = codes.codes.data() + first * subspaces;
    rows = count - first >= kRows ? kRows : 1;
    if (rows == kRows) look_up<kRows>(table.data(), subspaces, at, distances);
    else look_up<1>(table.data(), subspaces, at, distances);
    for (size_t row = 0; row < rows; row++) {
      if (distances[row] < bar && (!mask || mask[first + row])) best.emplace_back(distances[row], first + row);
    }
    if (best.size() <= 2 * k) continue;
    std::nth_element(best.begin(), best.begin() + k, best.end());
    bar = best[k].first;
    best.resize(k);
  }
  std::sort(best.begin(), best.end());
  for (size_t i = 0; i < k; i++) labels[i] = i < best.size() ? best[i].second : -1;
}

}  // namespace shoal
