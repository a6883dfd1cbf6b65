// faiss-node's own source, unchanged, and the few functions that it lacks. src/faiss/addon.ts describes them.

// A thread that is being terminated cannot take an exception. Without this, throwing one ends the process.
#define NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS

#include <faiss/IndexHNSW.h>
#include <faiss/IndexIVF.h>
#include <faiss/impl/AuxIndexStructures.h>
#include <malloc.h>
#include <napi.h>
#include <omp.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <thread>
#include <utility>

#include "graph-search.h"
#include "huge-pages.h"
#include "kernels.h"
#include "prefetch.h"
#include "quantisers.h"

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
  static std::unique_ptr<faiss::Index>& of(Index* index) { return index->*(&IndexAccess::index_); }

  static std::unique_ptr<faiss::Index>& of(const Napi::Value& value) {
    Index* index = Index::Unwrap(value.As<Napi::Object>());
    if (!index || !of(index)) throw std::invalid_argument("there is no index");
    return of(index);
  }
};

using Owned = std::unique_ptr<faiss::Index>;

constexpr int kListIterations = 10;
// Freeing more numbers than this takes long enough to be felt by a search.
constexpr int64_t kMostFreedAtOnce = 1 << 22;

faiss::Index& trained(const Napi::Value& value) {
  faiss::Index& index = *IndexAccess::of(value);
  if (!index.is_trained) throw std::invalid_argument("the index is not trained");
  return index;
}

// faiss has one such callback for the process, and each thread's training has a `cancelled` of its own.
struct Cancellation : faiss::InterruptCallback {
  static inline thread_local const Napi::Function* cancelled = nullptr;

  struct Scope {
    explicit Scope(const Napi::Function& function) { cancelled = &function; }
    ~Scope() { cancelled = nullptr; }
  };

  bool want_interrupt() override {
    if (!cancelled) return false;
    try {
      const Napi::Value answer = cancelled->Call({});
      return answer.IsEmpty() || answer.ToBoolean().Value();
    } catch (const Napi::Error&) {
      return true;
    }
  }
};

Napi::Value train(const Napi::CallbackInfo& info) {
  faiss::Index& index = *IndexAccess::of(info[0]);
  const auto vectors = info[1].As<Napi::Float32Array>();
  const auto cancelled = info[2].As<Napi::Function>();
  const Cancellation::Scope scope(cancelled);
  const size_t count = vectors.ElementLength() / index.d;
  if (auto* lists = dynamic_cast<faiss::IndexIVF*>(&index)) {
    lists->cp.niter = kListIterations;
    // faiss prints a warning below this.
    lists->cp.min_points_per_centroid = 1;
  }
  if (shoal::product_codes(index)) shoal::train_product(index, count, vectors.Data());
  else index.train(count, vectors.Data());
  return info.Env().Undefined();
}

Napi::Value add(const Napi::CallbackInfo& info) {
  faiss::Index& index = trained(info[0]);
  const auto vectors = info[1].As<Napi::Float32Array>();
  const size_t count = vectors.ElementLength() / index.d;
  std::optional<shoal::Prefetching> prefetching;
  if (auto* graph = dynamic_cast<faiss::IndexHNSW*>(&index)) {
    shoal::reserve_huge_pages(*graph, count);
    prefetching.emplace(*graph);
  }
  if (shoal::product_codes(index)) shoal::add_product(index, count, vectors.Data());
  else index.add(count, vectors.Data());
  return info.Env().Undefined();
}

Napi::Value search(const Napi::CallbackInfo& info) {
  faiss::Index& index = trained(info[0]);
  const auto vector = info[1].As<Napi::Float32Array>();
  auto labels = info[2].As<Napi::Int32Array>();
  const size_t k = labels.ElementLength(), effort = std::max(1, info[3].As<Napi::Number>().Int32Value());
  if (vector.ElementLength() != size_t(index.d)) throw std::invalid_argument("the query does not fit the index");
  if (shoal::product_codes(index)) {
    const auto mask = info[4].IsTypedArray() ? info[4].As<Napi::Uint8Array>() : Napi::Uint8Array();
    if (!mask.IsEmpty() && mask.ElementLength() != size_t(index.ntotal)) {
      throw std::invalid_argument("the mask does not fit the index");
    }
    shoal::search_product(index, vector.Data(), mask.IsEmpty() ? nullptr : mask.Data(), k, labels.Data());
    return info.Env().Undefined();
  }
  if (const auto* graph = dynamic_cast<faiss::IndexHNSW*>(&index)) {
    shoal::search_graph(*graph, vector.Data(), std::max(k, effort), k, labels.Data());
    return info.Env().Undefined();
  }
  // An index has one thread, so its member can serve as a parameter of the search.
  if (auto* lists = dynamic_cast<faiss::IndexIVF*>(&index)) lists->nprobe = std::min(effort, lists->nlist);
  std::vector<float> distances(k);
  std::vector<faiss::idx_t> found(k);
  index.search(1, vector.Data(), k, distances.data(), found.data());
  std::copy(found.begin(), found.end(), labels.Data());
  return info.Env().Undefined();
}

Napi::Value copy_vector(const Napi::CallbackInfo& info) {
  const faiss::Index& index = trained(info[0]);
  const int64_t label = info[1].As<Napi::Number>().Int64Value();
  auto into = info[2].As<Napi::Float32Array>();
  if (label < 0 || label >= index.ntotal || into.ElementLength() != size_t(index.d)) {
    throw std::invalid_argument("the label or the array does not fit the index");
  }
  index.reconstruct(label, into.Data());
  return info.Env().Undefined();
}

Napi::Value save(const Napi::CallbackInfo& info) {
  const std::string path = info[1].As<Napi::String>();
  // Given a name, faiss only prints a failure to flush.
  std::unique_ptr<FILE, int (*)(FILE*)> file(fopen(path.c_str(), "wbe"), fclose);
  if (file) faiss::write_index(IndexAccess::of(info[0]).get(), file.get());
  if (!file || fclose(file.release()) != 0) throw std::runtime_error("cannot write " + path + ": " + strerror(errno));
  return info.Env().Undefined();
}

Napi::Value read_now(const Napi::CallbackInfo& info) {
  IndexAccess::of(info[0]) = shoal::read_on_huge_pages(info[1].As<Napi::String>());
  return info.Env().Undefined();
}

// Reads a file on one of libuv's threads. Node-API is used bare, since the thread may be ending when it completes.
struct Reading {
  std::string path, failure;
  Owned index;
  napi_ref target;
  napi_deferred deferred;
  napi_async_work work;

  static void execute(napi_env, void* data) {
    auto& reading = *static_cast<Reading*>(data);
    try {
      reading.index = shoal::read_on_huge_pages(reading.path);
    } catch (const std::exception& error) {
      reading.failure = error.what();
    }
  }

  static void complete(napi_env env, napi_status, void* data) {
    const std::unique_ptr<Reading> reading(static_cast<Reading*>(data));
    napi_value target, message, error;
    void* wrapped;
    if (reading->index && napi_get_reference_value(env, reading->target, &target) == napi_ok &&
        napi_unwrap(env, target, &wrapped) == napi_ok) {
      IndexAccess::of(static_cast<Index*>(wrapped)) = std::move(reading->index);
      napi_resolve_deferred(env, reading->deferred, target);
    } else if (napi_create_string_utf8(env, reading->failure.c_str(), NAPI_AUTO_LENGTH, &message) == napi_ok &&
               napi_create_error(env, nullptr, message, &error) == napi_ok) {
      napi_reject_deferred(env, reading->deferred, error);
    }
    napi_delete_reference(env, reading->target);
    napi_delete_async_work(env, reading->work);
  }
};

Napi::Value read_into(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  auto reading = std::make_unique<Reading>();
  reading->path = info[1].As<Napi::String>();
  napi_value promise;
  if (napi_create_promise(env, &reading->deferred, &promise) != napi_ok ||
      napi_create_reference(env, info[0], 1, &reading->target) != napi_ok ||
      napi_create_async_work(env, nullptr, info[1], Reading::execute, Reading::complete, reading.get(),
                             &reading->work) != napi_ok ||
      napi_queue_async_work(env, reading->work) != napi_ok) {
    throw std::runtime_error("cannot start to read " + reading->path);
  }
  reading.release();
  return Napi::Value(env, promise);
}

Napi::Value release(const Napi::CallbackInfo& info) {
  Owned& held = IndexAccess::of(info[0]);
  Owned index = std::exchange(held, std::make_unique<faiss::IndexFlatL2>(held->d));
  if (index->ntotal * index->d > kMostFreedAtOnce) {
    std::thread([index = std::move(index)]() mutable {
      index.reset();
#ifdef __GLIBC__
      // The lists of an IVF index and the scratch of a training are small blocks, which malloc would keep.
      malloc_trim(0);
#endif
    }).detach();
  }
  return info.Env().Undefined();
}

Napi::Value discard(const Napi::CallbackInfo& info) {
  auto floats = info[0].As<Napi::Float32Array>();
  shoal::discard_pages(floats.Data(), floats.ByteLength());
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
  static std::once_flag once;
  std::call_once(once, [] { faiss::InterruptCallback::instance = std::make_unique<Cancellation>(); });
  auto extensions = Napi::Object::New(env);
  extensions.Set("train", Napi::Function::New(env, guarded<train>));
  extensions.Set("add", Napi::Function::New(env, guarded<add>));
  extensions.Set("search", Napi::Function::New(env, guarded<search>));
  extensions.Set("copyVector", Napi::Function::New(env, guarded<copy_vector>));
  extensions.Set("write", Napi::Function::New(env, guarded<save>));
  extensions.Set("readNow", Napi::Function::New(env, guarded<read_now>));
  extensions.Set("readInto", Napi::Function::New(env, guarded<read_into>));
  extensions.Set("discard", Napi::Function::New(env, guarded<discard>));
  extensions.Set("release", Napi::Function::New(env, guarded<release>));
  extensions.Set("kernels", Napi::Function::New(env, guarded<kernels>));
  exports.Set("extensions", extensions);
  return Init(env, exports);
}

}  // namespace

NAPI_MODULE_INIT() { return Napi::RegisterModule(env, exports, InitWithExtensions); }
