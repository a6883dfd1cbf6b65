// Distributions build faiss for the oldest processor that they support, with scalar distance loops. This file defines
// the functions that HNSW spends its time in, and is linked ahead of faiss so that these definitions win.
#include "kernels.h"

#include <atomic>

#include "prefetch.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace shoal {
namespace {

// Each variant is one template: the sum of squared differences when Gap is set, of products otherwise. Four sums run
// side by side, since one would wait for its own additions.

template <bool Gap>
float plain(const float* x, const float* y, size_t n) {
  float sum = 0;
  for (size_t i = 0; i < n; i++) sum += Gap ? (x[i] - y[i]) * (x[i] - y[i]) : x[i] * y[i];
  return sum;
}

#if defined(__x86_64__)

#define AVX512 __attribute__((target("avx512f")))
#define AVX2 __attribute__((target("avx2,fma")))

template <bool Gap>
AVX512 inline __m512 step512(__m512 sum, const float* x, const float* y, __mmask16 lanes = 0xffff) {
  __m512 a = _mm512_maskz_loadu_ps(lanes, x), b = _mm512_maskz_loadu_ps(lanes, y);
  if (Gap) a = b = _mm512_sub_ps(a, b);
  return _mm512_fmadd_ps(a, b, sum);
}

template <bool Gap>
AVX512 float avx512(const float* x, const float* y, size_t n) {
  __m512 a = _mm512_setzero_ps(), b = a, c = a, d = a;
  size_t i = 0;
  for (; i + 64 <= n; i += 64) {
    a = step512<Gap>(a, x + i, y + i);
    b = step512<Gap>(b, x + i + 16, y + i + 16);
    c = step512<Gap>(c, x + i + 32, y + i + 32);
    d = step512<Gap>(d, x + i + 48, y + i + 48);
  }
  for (; i + 16 <= n; i += 16) a = step512<Gap>(a, x + i, y + i);
  if (i < n) b = step512<Gap>(b, x + i, y + i, (1u << (n - i)) - 1);
  return _mm512_reduce_add_ps(_mm512_add_ps(_mm512_add_ps(a, b), _mm512_add_ps(c, d)));
}

template <bool Gap>
AVX2 inline __m256 step256(__m256 sum, const float* x, const float* y) {
  __m256 a = _mm256_loadu_ps(x), b = _mm256_loadu_ps(y);
  if (Gap) a = b = _mm256_sub_ps(a, b);
  return _mm256_fmadd_ps(a, b, sum);
}

template <bool Gap>
AVX2 float avx2(const float* x, const float* y, size_t n) {
  __m256 a = _mm256_setzero_ps(), b = a, c = a, d = a;
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    a = step256<Gap>(a, x + i, y + i);
    b = step256<Gap>(b, x + i + 8, y + i + 8);
    c = step256<Gap>(c, x + i + 16, y + i + 16);
    d = step256<Gap>(d, x + i + 24, y + i + 24);
  }
  for (; i + 8 <= n; i += 8) a = step256<Gap>(a, x + i, y + i);
  const __m256 eight = _mm256_add_ps(_mm256_add_ps(a, b), _mm256_add_ps(c, d));
  const __m128 four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps(eight, 1));
  const __m128 two = _mm_add_ps(four, _mm_movehl_ps(four, four));
  return _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two))) + plain<Gap>(x + i, y + i, n - i);
}

#elif defined(__aarch64__)

template <bool Gap>
inline float32x4_t step128(float32x4_t sum, const float* x, const float* y) {
  float32x4_t a = vld1q_f32(x), b = vld1q_f32(y);
  if (Gap) a = b = vsubq_f32(a, b);
  return vfmaq_f32(sum, a, b);
}

template <bool Gap>
float neon(const float* x, const float* y, size_t n) {
  float32x4_t a = vdupq_n_f32(0), b = a, c = a, d = a;
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    a = step128<Gap>(a, x + i, y + i);
    b = step128<Gap>(b, x + i + 4, y + i + 4);
    c = step128<Gap>(c, x + i + 8, y + i + 8);
    d = step128<Gap>(d, x + i + 12, y + i + 12);
  }
  for (; i + 4 <= n; i += 4) a = step128<Gap>(a, x + i, y + i);
  return vaddvq_f32(vaddq_f32(vaddq_f32(a, b), vaddq_f32(c, d))) + plain<Gap>(x + i, y + i, n - i);
}

#endif

std::vector<Kernels> detect() {
  std::vector<Kernels> found;
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f")) found.push_back({"AVX-512", avx512<false>, avx512<true>});
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) found.push_back({"AVX2", avx2<false>, avx2<true>});
#elif defined(__aarch64__)
  found.push_back({"NEON", neon<false>, neon<true>});
#endif
  found.push_back({"plain", plain<false>, plain<true>});
  return found;
}

const std::vector<Kernels> runnable = detect();
std::atomic<const Kernels*> in_use{&runnable.front()};
thread_local size_t calls = 0;

template <Distance Kernels::*Which>
float counted(const float* x, const float* y, size_t n) {
  calls++;
  return (runnable.front().*Which)(x, y, n);
}

const Kernels counting{"counting", counted<&Kernels::inner_product>, counted<&Kernels::squared_distance>};

}  // namespace

const std::vector<Kernels>& runnable_kernels() { return runnable; }

size_t count_kernel_calls(const std::function<void()>& work) {
  calls = 0;
  in_use = &counting;
  work();
  in_use = &runnable.front();
  return calls;
}

}  // namespace shoal

namespace faiss {

float fvec_inner_product(const float* x, const float* y, size_t n) {
  shoal::prefetch_next();
  return shoal::in_use.load(std::memory_order_relaxed)->inner_product(x, y, n);
}

float fvec_L2sqr(const float* x, const float* y, size_t n) {
  shoal::prefetch_next();
  return shoal::in_use.load(std::memory_order_relaxed)->squared_distance(x, y, n);
}

// From version 1.8 on, faiss measures most neighbours through these.

void fvec_inner_product_batch_4(const float* x, const float* a, const float* b, const float* c, const float* d,
                                size_t n, float& to_a, float& to_b, float& to_c, float& to_d) {
  to_a = fvec_inner_product(x, a, n);
  to_b = fvec_inner_product(x, b, n);
  to_c = fvec_inner_product(x, c, n);
  to_d = fvec_inner_product(x, d, n);
}

void fvec_L2sqr_batch_4(const float* x, const float* a, const float* b, const float* c, const float* d,
                        size_t n, float& to_a, float& to_b, float& to_c, float& to_d) {
  to_a = fvec_L2sqr(x, a, n);
  to_b = fvec_L2sqr(x, b, n);
  to_c = fvec_L2sqr(x, c, n);
  to_d = fvec_L2sqr(x, d, n);
}

}  // namespace faiss
