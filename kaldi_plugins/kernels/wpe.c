// The kernels of restore/wpe.py, which has the equations and the shapes. Each lane takes one frequency bin.
// Arrays from Python are complex64: pairs of floats.
#include <string.h>

#include "vectors.h"

#define LAGS 6  // times a real and an imaginary part: 12 sums, which fit the registers

typedef struct { vec re, im; } number;

static inline ptrdiff_t place(ptrdiff_t row, ptrdiff_t column) { return row * (row + 1) / 2 + column; }

// a times the conjugate of b.
static inline number times_conjugate(number a, number b) {
  return (number){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

// The bins lie `stride` complex numbers apart. Spare lanes repeat the last of the `lanes` that there are.
static inline number gather(const float *from, ptrdiff_t stride, ptrdiff_t lanes) {
  float re[LANES], im[LANES];
  FOR(lane, LANES) {
    const float *at = from + 2 * stride * least(lane, lanes - 1);
    re[lane] = at[0], im[lane] = at[1];
  }
  return (number){*(vec *)re, *(vec *)im};
}

static inline void scatter(number x, float *to, ptrdiff_t stride, ptrdiff_t lanes) {
  FOR(lane, lanes) to[2 * stride * lane] = x.re[lane], to[2 * stride * lane + 1] = x.im[lane];
}

// The sums over s of weights[s + i] * products[s], for LAGS values of i.
static inline void weigh(const vec *weights, const number *products, ptrdiff_t count, number *sums) {
  vec re[LAGS] = {{0}}, im[LAGS] = {{0}};
  FOR(s, count) FOR(i, LAGS) {
    re[i] += weights[s + i] * products[s].re;
    im[i] += weights[s + i] * products[s].im;
  }
  FOR(i, LAGS) sums[i] = (number){re[i], im[i]};
}

// All entries whose lags differ alike hold the same products of two frames, under shifted weights. So a
// product is made once, and each entry costs two multiplications a frame and not four.
int wpe_correlate(const float *spectra, const float *weights, ptrdiff_t frames, ptrdiff_t history,
                  ptrdiff_t channels, ptrdiff_t bins, float *covariance) {
  ptrdiff_t length = history + frames, size = (history + 1) * channels, pairs = place(size, 0);
  ptrdiff_t padded = length + 2 * LAGS;
  number *y = allocate((length * channels + 2 * padded) * sizeof(number));
  if (!y) return 1;
  number *products = y + length * channels + LAGS;
  vec *w = (vec *)(products + padded) + LAGS;  // by the frame's place in y; 0 beyond the block
  memset(products - LAGS, 0, 2 * padded * sizeof(number));
  for (ptrdiff_t bin = 0; bin < bins; bin += LANES) {
    ptrdiff_t lanes = least(LANES, bins - bin);
    FOR(t, length) FOR(c, channels) y[c * length + t] = gather(spectra + 2 * ((t * channels + c) * bins + bin), 1, lanes);
    FOR(t, frames) FOR(lane, lanes) w[history + t][lane] = weights[t * bins + bin + lane];
    FOR(gap, history + 1) FOR(c, channels) FOR(d, gap ? channels : c + 1) {
      for (ptrdiff_t s = gap; s < length; s++) products[s] = times_conjugate(y[c * length + s - gap], y[d * length + s]);
      for (ptrdiff_t lag = 0; lag + gap <= history; lag += LAGS) {
        number sums[LAGS];
        ptrdiff_t first = history - lag - (LAGS - 1);
        weigh(w + first + lag, products + first, frames + LAGS - 1, sums);
        FOR(i, least(LAGS, history + 1 - gap - lag)) {
          ptrdiff_t pair = place((lag + i + gap) * channels + c, (lag + i) * channels + d);
          scatter(sums[i], covariance + 2 * (bin * pairs + pair), pairs, lanes);
        }
      }
    }
  }
  free(y);
  return 0;
}

// R = L D L^H, with ones on the diagonal of L. Only rounding can bring a pivot under half of the loading,
// and that tap is then left out.
int wpe_solve(const float *covariance, ptrdiff_t bins, ptrdiff_t size, ptrdiff_t first, ptrdiff_t channels,
              float loading, float *filters) {
  ptrdiff_t order = size - first, pairs = place(size, 0);
  number *lower = allocate((place(order, 0) + 2 * order) * sizeof(number));
  if (!lower) return 1;
  number *x = lower + place(order, 0);
  vec *inverse_pivots = (vec *)(x + order);
  for (ptrdiff_t bin = 0; bin < bins; bin += LANES) {
    ptrdiff_t lanes = least(LANES, bins - bin);
    const float *own = covariance + 2 * bin * pairs;
    FOR(i, order) {
      number *row = lower + place(i, 0);
      vec diagonal = gather(own + 2 * place(first + i, first + i), pairs, lanes).re;
      vec pivot = diagonal * (1 + loading);
      FOR(j, i) {  // x is row i of L D
        number sum = gather(own + 2 * place(first + i, first + j), pairs, lanes);
        FOR(k, j) {
          number term = times_conjugate(x[k], lower[place(j, k)]);
          sum.re -= term.re, sum.im -= term.im;
        }
        x[j] = sum, row[j] = (number){sum.re * inverse_pivots[j], sum.im * inverse_pivots[j]};
        pivot -= times_conjugate(sum, row[j]).re;
      }
      inverse_pivots[i] = (vec)((bits)(1 / pivot) & (bits)(pivot > diagonal * (loading / 2) + 1e-20f));
    }
    FOR(c, channels) {
      FOR(i, order) {
        x[i] = gather(own + 2 * place(first + i, c), pairs, lanes);
        FOR(k, i) {
          number l = lower[place(i, k)];
          x[i].re -= l.re * x[k].re - l.im * x[k].im, x[i].im -= l.re * x[k].im + l.im * x[k].re;
        }
      }
      for (ptrdiff_t i = order - 1; i >= 0; i--) {
        x[i].re *= inverse_pivots[i], x[i].im *= inverse_pivots[i];
        for (ptrdiff_t k = i + 1; k < order; k++) {
          number term = times_conjugate(x[k], lower[place(k, i)]);
          x[i].re -= term.re, x[i].im -= term.im;
        }
        scatter(x[i], filters + 2 * ((bin * order + i) * channels + c), order * channels, lanes);
      }
    }
  }
  free(lower);
  return 0;
}

int wpe_subtract(const float *spectra, const float *filters, ptrdiff_t frames, ptrdiff_t history, ptrdiff_t delay,
                 ptrdiff_t channels, ptrdiff_t bins, float *dry) {
  ptrdiff_t count = (history + frames) * channels, order = (history + 1 - delay) * channels;
  number *y = allocate((count + order) * sizeof(number));
  if (!y) return 1;
  number *g = y + count;
  for (ptrdiff_t bin = 0; bin < bins; bin += LANES) {
    ptrdiff_t lanes = least(LANES, bins - bin);
    FOR(n, count) y[n] = gather(spectra + 2 * (n * bins + bin), 1, lanes);
    FOR(c, channels) {
      FOR(k, order) {  // the oldest frame first, as in y
        ptrdiff_t at = order - channels - k / channels * channels + k % channels;
        g[at] = gather(filters + 2 * ((bin * order + k) * channels + c), order * channels, lanes);
      }
      FOR(t, frames) {
        number x = y[(history + t) * channels + c];
        FOR(k, order) {
          number echo = times_conjugate(y[t * channels + k], g[k]);
          x.re -= echo.re, x.im -= echo.im;
        }
        scatter(x, dry + 2 * ((t * channels + c) * bins + bin), 1, lanes);
      }
    }
  }
  free(y);
  return 0;
}
