// faiss-node's own source, unchanged, and the few functions that it lacks. src/faiss/addon.ts describes them.

// A thread that is being terminated cannot take an exception. Without this, throwing one ends the process.
#define NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS

#include <faiss/IndexHNSW.h>
#include <napi.h>
#include <omp.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <stdexcept>

#include "kernels.h"
#include "prefetch.h"

// faiss-node is written for faiss 1.7.4. Before that, this type was a member of Index.
namespace faiss {
using idx_t = int64_t;
}

// The module is registered below, with the extensions.
#undef NODE_API_MODULE
#define NODE_API_MODULE(name, init)
#include <faiss.cc>

namespace {

struct IndexAccess : Index {
  static std::unique_ptr<faiss::Index>& of(const Napi::Value& value) {
    return Index::Unwrap(value.As<Napi::Object>())->*(&IndexAccess::index_);
  }
};

faiss::IndexHNSW& graph_of(const Napi::Value& value) {
  auto* graph = dynamic_cast<faiss::IndexHNSW*>(IndexAccess::of(value).get());
  if (!graph) throw std::invalid_argument("the index is not a graph, or was released");
  return *graph;
}

Napi::Value add(const Napi::CallbackInfo& info) {
  faiss::IndexHNSW& graph = graph_of(info[0]);
  const auto vectors = info[1].As<Napi::Float32Array>();
  const shoal::Prefetching prefetching(graph);
  graph.add(vectors.ElementLength() / graph.d, vectors.Data());
  return info.Env().Undefined();
}

Napi::Value search(const Napi::CallbackInfo& info) {
  faiss::IndexHNSW& graph = graph_of(info[0]);
  const auto vector = info[1].As<Napi::Float32Array>();
  auto labels = info[2].As<Napi::Int32Array>();
  if (vector.ElementLength() != size_t(graph.d)) throw std::invalid_argument("the query does not fit the graph");
  const size_t k = labels.ElementLength();
  std::vector<float> distances(k);
  std::vector<faiss::idx_t> found(k);
  // faiss 1.7.3 sizes its queue by this member even when it is given search parameters. The index has one thread.
  graph.hnsw.efSearch = k;
  const shoal::Prefetching prefetching(graph);
  graph.search(1, vector.Data(), k, distances.data(), found.data());
  std::copy(found.begin(), found.end(), labels.Data());
  return info.Env().Undefined();
}

Napi::Value save(const Napi::CallbackInfo& info) {
  const faiss::IndexHNSW& graph = graph_of(info[0]);
  const std::string path = info[1].As<Napi::String>();
  // Given a name, faiss only prints a failure to flush.
  std::unique_ptr<FILE, int (*)(FILE*)> file(fopen(path.c_str(), "wbe"), fclose);
  if (file) faiss::write_index(&graph, file.get());
  if (!file || fclose(file.release()) != 0) throw std::runtime_error("cannot write " + path + ": " + strerror(errno));
  return info.Env().Undefined();
}

Napi::Value release(const Napi::CallbackInfo& info) {
  std::unique_ptr<faiss::Index>& index = IndexAccess::of(info[0]);
  index = std::make_unique<faiss::IndexFlatL2>(index->d);
  return info.Env().Undefined();
}

size_t calls_from_faiss(faiss::MetricType metric, const float* x, const float* y, size_t n) {
  faiss::IndexHNSWFlat graph(n, 16, metric);
  graph.add(1, y);
  float distance;
  faiss::idx_t label;
  return shoal::count_kernel_calls([&] { graph.search(1, x, 1, &distance, &label); });
}

Napi::Value kernels(const Napi::CallbackInfo& info) {
  const auto first = info[0].As<Napi::Float32Array>(), second = info[1].As<Napi::Float32Array>();
  const float *x = first.Data(), *y = second.Data();
  const size_t n = std::min(first.ElementLength(), second.ElementLength());
  auto variants = Napi::Array::New(info.Env());
  for (const shoal::Kernels& each : shoal::runnable_kernels()) {
    auto variant = Napi::Object::New(info.Env());
    variant.Set("name", each.name);
    variant.Set("innerProduct", each.inner_product(x, y, n));
    variant.Set("squaredDistance", each.squared_distance(x, y, n));
    variants.Set(variants.Length(), variant);
  }
  auto report = Napi::Object::New(info.Env());
  report.Set("variants", variants);
  report.Set("callsFromFaiss", double(std::min(calls_from_faiss(faiss::METRIC_INNER_PRODUCT, x, y, n),
                                               calls_from_faiss(faiss::METRIC_L2, x, y, n))));
  return report;
}

// An exception that reaches Node as anything but its own kind aborts the process.
template <Napi::Value (*Function)(const Napi::CallbackInfo&)>
Napi::Value guarded(const Napi::CallbackInfo& info) {
  try {
    return Function(info);
  } catch (const std::exception& error) {
    throw Napi::Error::New(info.Env(), error.what());
  }
}

Napi::Object InitWithExtensions(Napi::Env env, Napi::Object exports) {
  // This holds for the calling thread, and every thread loads the addon for itself.
  omp_set_num_threads(1);
  auto extensions = Napi::Object::New(env);
  extensions.Set("add", Napi::Function::New(env, guarded<add>));
  extensions.Set("search", Napi::Function::New(env, guarded<search>));
  extensions.Set("write", Napi::Function::New(env, guarded<save>));
  extensions.Set("release", Napi::Function::New(env, guarded<release>));
  extensions.Set("kernels", Napi::Function::New(env, guarded<kernels>));
  exports.Set("extensions", extensions);
  return Init(env, exports);
}

}  // namespace

NAPI_MODULE_INIT() { return Napi::RegisterModule(env, exports, InitWithExtensions); }
