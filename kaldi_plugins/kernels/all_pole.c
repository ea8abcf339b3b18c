// The kernels of features/all_pole.py. Matrices are (taps, frames), and a group of frames stays in the cache
// through the whole recursion.
#include "vectors.h"

#define VECTORS 4  // side by side, to hide the latency of a sum
#define GROUP (VECTORS * LANES / 2)

typedef double doubles __attribute__((vector_size(4 * LANES)));
typedef union { doubles v[VECTORS]; double frame[GROUP]; } row;

// Spare places repeat the last frame.
static void load(row *rows, const double *matrix, ptrdiff_t taps, ptrdiff_t count, ptrdiff_t first) {
  FOR(i, taps) {
    const double *from = matrix + i * count + first;
    if (first + GROUP <= count) FOR(t, GROUP) rows[i].frame[t] = from[t];
    else FOR(t, GROUP) rows[i].frame[t] = from[least(t, count - first - 1)];
  }
}

static void store(const row *rows, double *matrix, ptrdiff_t taps, ptrdiff_t count, ptrdiff_t first) {
  FOR(i, taps) {
    double *to = matrix + i * count + first;
    if (first + GROUP <= count) FOR(t, GROUP) to[t] = rows[i].frame[t];
    else FOR(t, count - first) to[t] = rows[i].frame[t];
  }
}

// errors comes in as the power of each frame.
int levinson_durbin(const double *autocorrelation, ptrdiff_t taps, ptrdiff_t count, double *filters,
                    double *errors) {
  row *r = allocate(2 * taps * sizeof(row)), error;
  if (!r) return 1;
  row *p = r + taps;
  for (ptrdiff_t first = 0; first < count; first += GROUP) {
    load(r, autocorrelation, taps, count, first);
    load(&error, errors, 1, count, first);
    FOR(t, GROUP) p[0].frame[t] = 1;
    for (ptrdiff_t m = 1; m < taps; m++) {
      doubles residue[VECTORS] = {{0}}, reflection[VECTORS];
      FOR(i, m) FOR(j, VECTORS) residue[j] += p[i].v[j] * r[m - i].v[j];
      FOR(j, VECTORS) {
        reflection[j] = residue[j] / error.v[j];
        error.v[j] -= reflection[j] * residue[j];
        p[m].v[j] = -reflection[j];
      }
      for (ptrdiff_t i = 1; 2 * i <= m; i++) FOR(j, VECTORS) {
        doubles low = p[i].v[j], high = p[m - i].v[j];
        p[i].v[j] = low - reflection[j] * high, p[m - i].v[j] = high - reflection[j] * low;
      }
    }
    store(p, filters, taps, count, first);
    store(&error, errors, 1, count, first);
  }
  free(r);
  return 0;
}

// Musicus's mu[k], the sum over i of (taps - k - 2i) p[i] p[i + k].
int mvdr_series(const double *filters, ptrdiff_t taps, ptrdiff_t count, double *series) {
  row *p = allocate(2 * taps * sizeof(row));
  if (!p) return 1;
  row *mu = p + taps;
  for (ptrdiff_t first = 0; first < count; first += GROUP) {
    load(p, filters, taps, count, first);
    FOR(k, taps) {
      doubles sum[VECTORS] = {{0}};
      double weight = taps - k;
      for (ptrdiff_t i = 0; i + k < taps; i++, weight -= 2) {
        FOR(j, VECTORS) sum[j] += weight * p[i].v[j] * p[i + k].v[j];
      }
      FOR(j, VECTORS) mu[k].v[j] = sum[j];
    }
    store(mu, series, taps, count, first);
  }
  free(p);
  return 0;
}
