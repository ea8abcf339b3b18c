// The kernel of asr/viterbi.py, for one utterance. Every state is updated in every frame, so no branch is in doubt.
#include <math.h>

#include "vectors.h"

typedef struct { int32_t source, pdf; float cost; } step;

static inline float arriving(step s, const float *totals, const float *costs) {
  return totals[s.source] + s.cost + costs[s.pdf];
}

// State s is reached by the steps from first_step[s] to first_step[s + 1], of which there is at least one.
// costs is (frames, pdfs). totals is (frames + 1, states), and comes with its first row.
int viterbi_forward(const step *steps, const int32_t *first_step, ptrdiff_t states, const float *costs,
                    ptrdiff_t frames, ptrdiff_t pdfs, float *totals) {
  FOR(t, frames) {
    const float *before = totals + t * states, *own = costs + t * pdfs;
    const step *s = steps;
    FOR(state, states) {
      float lowest = arriving(*s++, before, own);
      for (const step *end = steps + first_step[state + 1]; s < end; s++) {
        float total = arriving(*s, before, own);
        lowest = total < lowest ? total : lowest;
      }
      totals[(t + 1) * states + state] = lowest;
    }
  }
  return 0;
}

// The step taken in each frame on the best way to that state.
int viterbi_back(const step *steps, const int32_t *first_step, ptrdiff_t states, const float *costs,
                 ptrdiff_t frames, ptrdiff_t pdfs, const float *totals, ptrdiff_t state, int32_t *taken) {
  for (ptrdiff_t t = frames - 1; t >= 0; state = steps[taken[t--]].source) {
    float lowest = INFINITY;
    taken[t] = first_step[state];
    for (int32_t s = first_step[state]; s < first_step[state + 1]; s++) {
      float total = arriving(steps[s], totals + t * states, costs + t * pdfs);
      if (total < lowest) lowest = total, taken[t] = s;
    }
  }
  return 0;
}
