// The kernel of robust/cdcn_scoring.py: scores, posteriors and their sums, while a few frames are in the cache.
#include "vectors.h"

#define FRAMES 6  // times two vectors of components: 12 sums, which fit the registers

// scores (FRAMES, width) = the frames times linear (1 + bins, width), plus their square terms.
static inline void score(const float *const *frames, const vec *const *square_terms, const vec *linear,
                         ptrdiff_t bins, ptrdiff_t width, vec *scores) {
  for (ptrdiff_t v = 0; v < width; v += 2) {
    const vec *panel = linear + v * (1 + bins);
    vec sums[FRAMES][2];
    FOR(t, FRAMES) FOR(j, 2) sums[t][j] = panel[j] + square_terms[t][v + j];
    FOR(d, bins) FOR(t, FRAMES) FOR(j, 2) sums[t][j] += frames[t][d] * panel[2 * (1 + d) + j];
    FOR(t, FRAMES) FOR(j, 2) scores[t * width + v + j] = sums[t][j];
  }
}

// frames is (count, bins). means and precisions are (bins, size), and the means are yet to be moved by shift.
// The last axis of constants, sides (2), square_terms (count), occupancy (1) and posteriors (count, or NULL)
// is padded to `padded`, a multiple of 16. sides marks the pauses and the speech with 1; shares is (2, count).
int cdcn_expect(const float *frames, ptrdiff_t count, ptrdiff_t bins, ptrdiff_t size, ptrdiff_t padded,
                const float *means, const float *shift, const float *precisions, const vec *constants,
                const vec *sides, const vec *square_terms, vec *occupancy, float *shares, vec *posteriors) {
  ptrdiff_t width = padded / LANES;
  vec *linear = allocate((1 + bins + FRAMES) * width * sizeof(vec));
  if (!linear) return 1;
  vec *scores = linear + (1 + bins) * width;
  FOR(v, width) {
    vec *panel = linear + (v - v % 2) * (1 + bins) + v % 2, distance = {0};
    FOR(d, bins) {
      vec mean = {0}, precision = {0};
      ptrdiff_t at = d * size + v * LANES, left = size - v * LANES;
      if (left >= LANES) mean = *(const vec *)(means + at), precision = *(const vec *)(precisions + at);
      else FOR(lane, left) mean[lane] = means[at + lane], precision[lane] = precisions[at + lane];
      mean += shift[d];
      panel[2 * (1 + d)] = mean * precision;
      distance += mean * mean * precision;
    }
    panel[0] = constants[v] - 0.5f * distance;
    occupancy[v] = (vec){0};
  }
  for (ptrdiff_t first = 0; first < count; first += FRAMES) {
    const float *rows[FRAMES];
    const vec *squares[FRAMES];
    FOR(t, FRAMES) {  // spare rows repeat the last frame
      ptrdiff_t at = least(first + t, count - 1);
      rows[t] = frames + at * bins, squares[t] = square_terms + at * width;
    }
    score(rows, squares, linear, bins, width, scores);
    vec best[FRAMES];
    FOR(t, FRAMES) best[t] = scores[t * width];
    FOR(v, width) FOR(t, FRAMES) best[t] = larger(best[t], scores[t * width + v]);
    FOR(t, least(FRAMES, count - first)) {
      vec *joint = scores + t * width, top = splat(largest_of(best[t])), pauses = {0}, speeches = {0};
      FOR(v, width) {
        joint[v] = exponential(larger(joint[v] - top, splat(LEAST_EXPONENT)));
        pauses += joint[v] * sides[v], speeches += joint[v] * sides[width + v];
      }
      float pause = sum_of(pauses), speech = sum_of(speeches), scale = 1 / (pause + speech);
      shares[first + t] = pause * scale, shares[count + first + t] = speech * scale;
      FOR(v, width) occupancy[v] += joint[v] * scale;
      if (posteriors) FOR(v, width) posteriors[(first + t) * width + v] = joint[v] * scale;
    }
  }
  free(linear);
  return 0;
}
