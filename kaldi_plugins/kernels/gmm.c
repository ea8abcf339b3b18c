// The kernel of asr/model.py. Each lane takes one frame, so GMMs of any size are summed without a gap.
#include <string.h>

#include "vectors.h"

#define GAUSSIANS 6  // times two vectors of frames: 12 sums, which fit the registers
#define TILE (2 * LANES)

typedef union { vec v[2]; float frame[TILE]; } row;

// panel is (terms, GAUSSIANS): the factors of 1, of x and of its square.
static inline void project(const float *panel, const row *powers, ptrdiff_t terms, row *scores) {
  vec sums[GAUSSIANS][2];
  FOR(g, GAUSSIANS) FOR(j, 2) sums[g][j] = splat(panel[g]);
  for (ptrdiff_t d = 1; d < terms; d++) {
    FOR(g, GAUSSIANS) FOR(j, 2) sums[g][j] += panel[d * GAUSSIANS + g] * powers[d].v[j];
  }
  FOR(g, GAUSSIANS) FOR(j, 2) scores[g].v[j] = sums[g][j];
}

static inline row log_sum_exp(const row *scores, ptrdiff_t size) {
  row best = scores[0], total = {{{0}}};
  if (size == 1) return best;
  FOR(g, size) FOR(j, 2) best.v[j] = larger(best.v[j], scores[g].v[j]);
  FOR(g, size) FOR(j, 2) total.v[j] += exponential(larger(scores[g].v[j] - best.v[j], splat(LEAST_EXPONENT)));
  FOR(j, 2) best.v[j] += logarithm(total.v[j]);
  return best;
}

// frames is (count, dim), and log_likelihoods (gmms, count). The Gaussians stand in the order of their GMMs.
int score_gmms(const float *frames, ptrdiff_t count, ptrdiff_t dim, const float *panels, ptrdiff_t panel_count,
               const int32_t *sizes, ptrdiff_t gmms, float *log_likelihoods) {
  ptrdiff_t terms = 1 + 2 * dim;
  row *powers = allocate((terms + panel_count * GAUSSIANS) * sizeof(row));
  if (!powers) return 1;
  row *scores = powers + terms;
  for (ptrdiff_t first = 0; first < count; first += TILE) {
    FOR(t, TILE) {  // spare lanes repeat the last frame
      const float *x = frames + least(first + t, count - 1) * dim;
      FOR(d, dim) powers[1 + d].frame[t] = x[d];
    }
    FOR(d, dim) FOR(j, 2) powers[1 + dim + d].v[j] = powers[1 + d].v[j] * powers[1 + d].v[j];
    FOR(p, panel_count) project(panels + p * terms * GAUSSIANS, powers, terms, scores + p * GAUSSIANS);
    const row *own = scores;
    FOR(gmm, gmms) {
      row sum = log_sum_exp(own, sizes[gmm]);
      float *to = log_likelihoods + gmm * count + first;
      if (first + TILE <= count) FOR(j, 2) ((vec *)to)[j] = sum.v[j];
      else memcpy(to, sum.frame, (count - first) * sizeof(float));
      own += sizes[gmm];
    }
  }
  free(powers);
  return 0;
}
