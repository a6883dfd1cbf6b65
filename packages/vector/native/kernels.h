#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace shoal {

using Distance = float (*)(const float* x, const float* y, size_t dimensions);

struct Kernels {
  const char* name;
  Distance inner_product;
  Distance squared_distance;
};

// The variants that this processor can run. faiss is given the first.
const std::vector<Kernels>& runnable_kernels();

// How often `work` reached our kernels through faiss's symbols. For the self-test: it slows other threads meanwhile.
size_t count_kernel_calls(const std::function<void()>& work);

}  // namespace shoal
