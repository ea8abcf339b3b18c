// The kernel of asr/search.py: token passing, pruned by the rules of Kaldi's FasterDecoder. Tokens lie in arrays
// and their histories in one list of links, so that a step allocates nothing.
#include <math.h>
#include <string.h>

#include "vectors.h"

#define MIN_ACTIVE 20
#define BEAM_DELTA 0.5f
#define NONE -1

typedef struct { int32_t target, ilabel; float cost; } arc;
typedef struct { double cost; int32_t state, link, arc; } token;
typedef struct { int32_t before, arc; } link;  // always later in the list than the one before it
typedef struct { const float *log_likelihoods, *extra_scores; const int32_t *pdf_of; ptrdiff_t stride; float scale; } frame;

typedef struct {
  const arc *arcs;
  const int32_t *bounds;  // of state s: arcs from [2s] take a frame, and those from [2s + 1] to [2s + 2] none
  ptrdiff_t states, count, link_count, link_room;
  token *tokens, *spare;
  int32_t *place, *stack;  // each state's token or NONE; the tokens whose epsilon arcs are yet to be followed
  double *sorted;
  link *links;
} search;

// Drops the links that no token leads back to. The list grows if that leaves less than half of it free.
static int make_room(search *s, ptrdiff_t needed) {
  if (s->link_count + needed <= s->link_room) return 0;
  int32_t *moved = calloc(s->link_count + 1, sizeof(int32_t)), kept = 0;
  if (!moved) return 1;
  FOR(i, s->count) for (int32_t l = s->tokens[i].link; l != NONE && !moved[l]; l = s->links[l].before) moved[l] = 1;
  FOR(l, s->link_count) if (moved[l]) {
    link own = s->links[l];
    s->links[moved[l] = kept++] = (link){own.before == NONE ? NONE : moved[own.before], own.arc};
  }
  FOR(i, s->count) if (s->tokens[i].link != NONE) s->tokens[i].link = moved[s->tokens[i].link];
  free(moved);
  s->link_count = kept;
  if (2 * (kept + needed) <= s->link_room) return 0;
  ptrdiff_t room = 4 * (kept + needed) + (1 << 13);
  link *grown = room <= INT32_MAX ? realloc(s->links, room * sizeof(link)) : NULL;
  if (grown) s->links = grown, s->link_room = room;
  return !grown;
}

// The cost of that rank among the tokens, from 0, by Hoare's selection.
static double ranked(search *s, ptrdiff_t rank) {
  double *x = s->sorted;
  FOR(i, s->count) x[i] = s->tokens[i].cost;
  for (ptrdiff_t low = 0, high = s->count - 1; low < high;) {
    double pivot = x[rank], swap;
    ptrdiff_t i = low, j = high;
    while (i <= j) {
      while (x[i] < pivot) i++;
      while (pivot < x[j]) j--;
      if (i <= j) swap = x[i], x[i++] = x[j], x[j--] = swap;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return x[rank];
}

// The cost from which tokens are dropped. Where their number sets it, the beam changes to match.
static double cutoff_of(search *s, double best, ptrdiff_t max_active, float *beam) {
  double cutoff = best + *beam;
  ptrdiff_t within = 0;
  FOR(i, s->count) within += s->tokens[i].cost <= cutoff;
  if (within > MIN_ACTIVE && within <= max_active) return cutoff;
  cutoff = s->count <= MIN_ACTIVE ? INFINITY : ranked(s, within > max_active ? max_active : MIN_ACTIVE);
  *beam = cutoff - best + BEAM_DELTA;
  return cutoff;
}

// Returns 2 if it finds no end, as in a loop of negative cost.
static int follow_epsilons(search *s, double cutoff) {
  ptrdiff_t depth = 0, patience = 1000 * (ptrdiff_t)s->bounds[2 * s->states] + 1000;
  FOR(i, s->count) {
    const int32_t *bounds = s->bounds + 2 * s->tokens[i].state;
    s->tokens[i].arc = bounds[1] < bounds[2];  // which from here on says whether it is on the stack
    s->stack[depth] = i, depth += s->tokens[i].arc;
  }
  while (depth) {
    token *from = s->tokens + s->stack[--depth];
    const int32_t *bounds = s->bounds + 2 * from->state;
    from->arc = 0;
    for (int32_t a = bounds[1]; a < bounds[2] && from->cost <= cutoff; a++) {
      double cost = from->cost + s->arcs[a].cost;
      int32_t *place = s->place + s->arcs[a].target;
      if (!(cost <= cutoff && cost < (*place == NONE ? INFINITY : s->tokens[*place].cost))) continue;
      if (!patience--) return 2;
      if (make_room(s, 1)) return 1;
      if (*place == NONE) s->tokens[*place = s->count++] = (token){.state = s->arcs[a].target};
      token *to = s->tokens + *place;
      s->links[s->link_count] = (link){from->link, a};
      to->cost = cost, to->link = s->link_count++;
      if (!to->arc) to->arc = 1, s->stack[depth++] = *place;
    }
  }
  FOR(i, s->count) s->place[s->tokens[i].state] = NONE;
  return 0;
}

static inline float cost_of(const frame *f, int32_t label) {
  float score = f->scale * f->log_likelihoods[f->pdf_of[label] * f->stride];
  return f->extra_scores ? -score - f->extra_scores[label] : -score;
}

static int take_frame(search *s, frame f, float beam, ptrdiff_t max_active) {
  if (!s->count) return 0;
  token *old = s->tokens, *fresh = s->spare, *best = old;
  double best_cost = best->cost;
  FOR(i, s->count) if (old[i].cost < best_cost) best = old + i, best_cost = best->cost;
  double cutoff = cutoff_of(s, best_cost, max_active, &beam), lowest = INFINITY;
  const arc *arcs = s->arcs;
  for (int32_t a = s->bounds[2 * best->state]; a < s->bounds[2 * best->state + 1]; a++) {
    double cost = best->cost + arcs[a].cost + cost_of(&f, arcs[a].ilabel);
    lowest = cost < lowest ? cost : lowest;
  }
  int32_t count = 0;
  FOR(i, s->count) if (old[i].cost < cutoff) {
    token from = old[i];
    for (int32_t a = s->bounds[2 * from.state], end = s->bounds[2 * from.state + 1]; a < end; a++) {
      double cost = from.cost + arcs[a].cost + cost_of(&f, arcs[a].ilabel);
      if (!(cost < lowest + beam)) continue;
      lowest = cost < lowest ? cost : lowest;
      int32_t *place = s->place + arcs[a].target;
      if (*place == NONE) fresh[*place = count++] = (token){cost, arcs[a].target, from.link, a};
      else {  // which of the two wins cannot be foreseen, so the loser goes to a spare place, without a branch
        ptrdiff_t wins = cost < fresh[*place].cost;
        fresh[s->states + wins * (*place - s->states)] = (token){cost, arcs[a].target, from.link, a};
      }
    }
  }
  s->tokens = fresh, s->spare = old, s->count = count;
  if (make_room(s, count)) return 1;
  link *links = s->links + s->link_count;
  FOR(i, count) links[i] = (link){fresh[i].link, fresh[i].arc}, fresh[i].link = s->link_count + i;
  s->link_count += count;
  return follow_epsilons(s, lowest + beam);
}

// The graph must outlive the search, and search_end must follow, even if this fails.
int search_start(search **handle, const arc *arcs, const int32_t *bounds, ptrdiff_t states, ptrdiff_t start) {
  search *s = *handle = calloc(1, sizeof(search));
  if (!s) return 1;
  s->arcs = arcs, s->bounds = bounds, s->states = states;
  s->tokens = malloc((states + 1) * sizeof(token)), s->spare = malloc((states + 1) * sizeof(token));
  s->place = malloc(states * sizeof(int32_t)), s->stack = malloc(states * sizeof(int32_t));
  s->sorted = malloc(states * sizeof(double));
  if (!s->tokens || !s->spare || !s->place || !s->stack || !s->sorted) return 1;
  memset(s->place, NONE, states * sizeof(int32_t));
  s->tokens[s->place[start] = s->count++] = (token){0, start, NONE, 0};
  return follow_epsilons(s, INFINITY);
}

// log_likelihoods is (pdfs, frames). pdf_of and extra_scores, which may be NULL, are by input label, from 0.
int search_advance(search **handle, const float *log_likelihoods, ptrdiff_t stride, ptrdiff_t frames,
                   const int32_t *pdf_of, const float *extra_scores, float scale, float beam,
                   ptrdiff_t max_active) {
  int status = 0;
  for (ptrdiff_t t = 0; t < frames && !status; t++) {
    status = take_frame(*handle, (frame){log_likelihoods + t, extra_scores, pdf_of, stride, scale}, beam, max_active);
  }
  return status;
}

// The best token, among those in final states if there are any. ending gets its state, or NONE, and the
// number of its arcs; path, unless it is NULL, gets the arcs.
int search_path(search **handle, const float *final_costs, int32_t *ending, int32_t *path) {
  const search *s = *handle;
  const token *best = NULL;
  for (int must_end = 1; must_end >= 0 && !best; must_end--) {
    double lowest = INFINITY;
    FOR(i, s->count) {
      double cost = s->tokens[i].cost + (must_end ? final_costs[s->tokens[i].state] : 0);
      if (cost < lowest) lowest = cost, best = s->tokens + i;
    }
  }
  int32_t last = best ? best->link : NONE, length = 0;
  for (int32_t l = last; l != NONE; l = s->links[l].before) length++;
  ending[0] = best ? best->state : NONE, ending[1] = length;
  for (int32_t l = last; path && l != NONE; l = s->links[l].before) path[--length] = s->links[l].arc;
  return 0;
}

int search_end(search **handle) {
  search *s = *handle;
  if (s) free(s->tokens), free(s->spare), free(s->place), free(s->stack), free(s->sorted), free(s->links);
  free(s);
  return 0;
}
