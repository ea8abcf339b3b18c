// The kernels of features/framing.py.
#include "vectors.h"

int has_avx2(void) {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return 0;
#endif
}

// The sum of x - offset, or of its square.
static inline float total(const float *x, ptrdiff_t size, float offset, int squared) {
  vec sums[4] = {{0}};
  ptrdiff_t i = 0;
  for (; i + 4 * LANES <= size; i += 4 * LANES) FOR(j, 4) {
    vec y = ((const vec *)(x + i))[j] - offset;
    if (squared) y *= y;
    sums[j] += y;
  }
  float sum = sum_of(sums[0] + sums[1] + sums[2] + sums[3]);
  for (; i < size; i++) sum += squared ? (x[i] - offset) * (x[i] - offset) : x[i] - offset;
  return sum;
}

int window_frames(const float *frames, ptrdiff_t count, ptrdiff_t size, ptrdiff_t stride, ptrdiff_t remove_dc,
                  float emphasis, const float *restrict window, ptrdiff_t padded_size,
                  float *restrict windowed, float *restrict energies) {
  FOR(t, count) {
    const float *x = frames + t * stride;
    float *y = windowed + t * padded_size, mean = remove_dc ? total(x, size, 0, 0) / size : 0;
    energies[t] = total(x, size, mean, 1);
    y[0] = (x[0] - mean) * (1 - emphasis) * window[0];
    for (ptrdiff_t i = 1; i < size; i++) y[i] = (x[i] - mean - emphasis * (x[i - 1] - mean)) * window[i];
    for (ptrdiff_t i = size; i < padded_size; i++) y[i] = 0;
  }
  return 0;
}

// A complex number of each of LANES frames.
typedef float lanes __attribute__((vector_size(4 * LANES)));  // GCC 8 cannot initialise members of type vec
typedef struct { lanes re, im; } pair;

static inline pair plus(pair a, pair b) { return (pair){a.re + b.re, a.im + b.im}; }
static inline pair minus(pair a, pair b) { return (pair){a.re - b.re, a.im - b.im}; }
static inline pair over_i(pair a) { return (pair){a.im, -a.re}; }
static inline pair turned(pair a, const float *root) {
  return (pair){a.re * root[0] - a.im * root[1], a.re * root[1] + a.im * root[0]};
}

// In place, from bit-reversed order, two halvings a pass. roots holds exp(-i pi k / size) for k < 2 size.
static void fft(pair *z, ptrdiff_t size, const float *roots) {
  ptrdiff_t span = 1;
  if (__builtin_ctzll(size) % 2) {
    for (pair *p = z; p < z + size; p += 2) {
      pair a = p[0], b = p[1];
      p[0] = plus(a, b), p[1] = minus(a, b);
    }
    span = 2;
  }
  for (; span < size; span *= 4) {
    ptrdiff_t step = size / span;
    for (pair *group = z; group < z + size; group += 4 * span) FOR(k, span) {
      pair *p = group + k, a = p[0], b = p[span], c = p[2 * span], d = p[3 * span];
      if (k) b = turned(b, roots + 2 * k * step), c = turned(c, roots + k * step);
      if (k) d = turned(d, roots + 3 * k * step);
      pair even = plus(a, b), odd = minus(a, b), sum = plus(c, d), difference = over_i(minus(c, d));
      p[0] = plus(even, sum), p[span] = plus(odd, difference);
      p[2 * span] = minus(even, sum), p[3 * span] = minus(odd, difference);
    }
  }
}

static inline lanes column(const float *const *rows, ptrdiff_t i) {
#if LANES == 8
  return (lanes){rows[0][i], rows[1][i], rows[2][i], rows[3][i], rows[4][i], rows[5][i], rows[6][i], rows[7][i]};
#else
  return (lanes){rows[0][i], rows[1][i], rows[2][i], rows[3][i]};
#endif
}

// Frames of an even width, padded with zeros to size, a power of two. Each lane takes one frame, whose even
// and odd samples are the real and imaginary parts of a transform of half the size.
int power_spectra(const float *frames, ptrdiff_t count, ptrdiff_t width, ptrdiff_t size, const float *roots,
                  const int32_t *bit_reversed, float *power) {
  ptrdiff_t half = size / 2;
  pair *z = allocate(half * sizeof(pair));
  if (!z) return 1;
  for (ptrdiff_t first = 0; first < count; first += LANES) {
    const float *in[LANES];
    float *out[LANES];
    FOR(lane, LANES) {  // spare lanes repeat the last frame
      ptrdiff_t t = least(first + lane, count - 1);
      in[lane] = frames + t * width, out[lane] = power + t * (half + 1);
    }
    FOR(i, width / 2) z[bit_reversed[i]] = (pair){column(in, 2 * i), column(in, 2 * i + 1)};
    for (ptrdiff_t i = width / 2; i < half; i++) z[bit_reversed[i]] = (pair){{0}, {0}};
    fft(z, half, roots);
    FOR(k, half / 2 + 1) {
      pair a = z[k], b = z[k ? half - k : 0];
      b.im = -b.im;
      pair even = plus(a, b), odd = turned(over_i(minus(a, b)), roots + 2 * k);
      pair low = plus(even, odd), high = minus(even, odd);
      vec low_power = 0.25f * (low.re * low.re + low.im * low.im);
      vec high_power = 0.25f * (high.re * high.re + high.im * high.im);
      FOR(lane, LANES) out[lane][k] = low_power[lane], out[lane][half - k] = high_power[lane];
    }
  }
  free(z);
  return 0;
}
