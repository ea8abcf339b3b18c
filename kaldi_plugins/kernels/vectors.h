// Vectors of floats as GCC and Clang offer them: 8 wide with AVX2, and 4 wide on any other processor.
// Every kernel returns 0, or 1 if it ran out of memory.
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef __AVX2__
#include <immintrin.h>
#define LANES 8
#else
#define LANES 4
#endif

#define LEAST_EXPONENT -60.0f  // as in stats/gmm.py
#define FOR(i, count) for (ptrdiff_t i = 0; i < (count); i++)

typedef float vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef uint32_t bits __attribute__((vector_size(4 * LANES)));
typedef int32_t integers __attribute__((vector_size(4 * LANES)));

static inline ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

static inline void *allocate(size_t bytes) {
  void *memory;
  return posix_memalign(&memory, 64, bytes) ? NULL : memory;
}

static inline vec splat(float x) { return x - (vec){0}; }

static inline vec larger(vec a, vec b) {
#ifdef __AVX2__
  return _mm256_max_ps(a, b);
#else
  bits first = (bits)(a > b);
  return (vec)((first & (bits)a) | (~first & (bits)b));
#endif
}

static inline float sum_of(vec x) {
  float sum = 0;
  FOR(lane, LANES / 2) sum += x[lane] + x[lane + LANES / 2];
  return sum;
}

static inline float largest_of(vec x) {
  float largest = x[0];
  FOR(lane, LANES) largest = x[lane] > largest ? x[lane] : largest;
  return largest;
}

// For x from -87 to 0: 2^whole * 2^fraction, the second by a polynomial that is good to 2e-7.
static inline vec exponential(vec x) {
  const float rounder = 0x1.8p23f;  // adding it leaves the nearest integer in the lowest bits
  vec power = x * 1.44269504f, whole = power + rounder, f = power - (whole - rounder);
  vec y = ((((1.32764720e-3f * f + 9.67554133e-3f) * f + 5.55071327e-2f) * f + 0.240221197f) * f
           + 0.693146967f) * f + 1.00000007f;
  return (vec)((bits)y + ((bits)whole << 23));
}

// For normal x above 0: exponent * ln 2 + 2 atanh((m - 1) / (m + 1)), with m within a factor sqrt(2) of 1.
static inline vec logarithm(vec x) {
  integers exponent = ((integers)x - 0x3f3504f3) >> 23;
  vec m = (vec)((bits)x - ((bits)exponent << 23)), r = (m - 1) / (m + 1), s = r * r;
  vec whole = (vec)(exponent + 0x4b400000) - 0x1.8p23f;  // exact; GCC 8 has no __builtin_convertvector
  return whole * 0.693147181f + r * (2 + s * (2 / 3.f + s * (0.4f + s * 0.2924f)));
}
