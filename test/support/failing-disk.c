// Loaded with LD_PRELOAD, this fails writes and syncs of LMDB files with EIO, under the real library.
// The file named by FAILING_DISK holds "KIND N PATH": the N-th call of that KIND on a file under PATH fails, or with 0 all.
// A "header" is the short write that ends a commit. It counts as a "write" too.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static int fails(const char *kind, int descriptor) {
  static int calls, counted_for;
  char link[64], path[4096] = {0}, wanted[16], under[4096];
  int nth, matches = 0;
  snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
  if (readlink(link, path, sizeof path - 1) < 0 || !strstr(path, "/data.mdb")) return 0;
  FILE *orders = fopen(getenv("FAILING_DISK"), "r");
  if (!orders) return 0;
  if (fscanf(orders, "%15s %d %4095[^\n]", wanted, &nth, under) == 3) {
    int is_kind = !strcmp(wanted, kind) || (!strcmp(wanted, "write") && !strcmp(kind, "header"));
    matches = is_kind && !strncmp(path, under, strlen(under));
  }
  fclose(orders);
  if (!matches) return 0;
  if (counted_for != nth) calls = 0, counted_for = nth;
  if (nth && ++calls != nth) return 0;
  errno = EIO;
  return 1;
}

#define KIND_OF(count) ((count) < 4096 ? "header" : "write")
#define FAILING(result, name, kind, parameters, arguments) \
  result name parameters { return fails(kind, descriptor) ? -1 : ((result(*) parameters)dlsym(RTLD_NEXT, #name))arguments; }

FAILING(int, fsync, "sync", (int descriptor), (descriptor))
FAILING(int, fdatasync, "sync", (int descriptor), (descriptor))
FAILING(ssize_t, writev, "write", (int descriptor, const struct iovec *parts, int count), (descriptor, parts, count))
FAILING(ssize_t, pwrite, KIND_OF(count), (int descriptor, const void *bytes, size_t count, off_t at), (descriptor, bytes, count, at))
FAILING(ssize_t, pwrite64, KIND_OF(count), (int descriptor, const void *bytes, size_t count, off64_t at), (descriptor, bytes, count, at))
