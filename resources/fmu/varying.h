/* The step of Co-Simulation while M changes, or the forcing is curved.
 *
 * It is split into steps of the L-stable SDIRK method of order 4 in Hairer and Wanner, Solving
 * Ordinary Differential Equations II, section IV.6. The equation is linear in x, so a stage is one
 * solve. An embedded method of order 3 chooses the steps.
 */

#define HIGHEST_ORDER 5 /* Of an input's derivatives. */
#define STAGES 5
#define MOST_STEPS 1000000

typedef struct {
    double *W, *u, *stages, *next; /* r by r, m, STAGES by r, and r. */
    size_t *pivots;
} Stages;

/* The derivative of this order of input k, a time s later. `rates` holds orders 1 and up. */
static double extrapolated(const double *u, const double *rates, size_t k, int order, double s)
{
    const double *own = rates + k * HIGHEST_ORDER;
    double sum = 0;
    for (int j = HIGHEST_ORDER; j > order; j--) sum = (sum + own[j - 1]) * s / (j - order);
    return sum + (order ? own[order - 1] : u[k]);
}

static void factorise(size_t r, double *W, size_t *pivots)
{
    for (size_t k = 0; k < r; k++) {
        size_t best = k;
        for (size_t i = k + 1; i < r; i++)
            if (fabs(W[i * r + k]) > fabs(W[best * r + k])) best = i;
        pivots[k] = best;
        for (size_t j = 0; best != k && j < r; j++) {
            double kept = W[k * r + j];
            W[k * r + j] = W[best * r + j];
            W[best * r + j] = kept;
        }
        for (size_t i = k + 1; i < r; i++) {
            W[i * r + k] /= W[k * r + k];
            add_multiple(W + i * r + k + 1, -W[i * r + k], W + k * r + k + 1, r - k - 1);
        }
    }
}

static void solve(size_t r, const double *W, const size_t *pivots, double *v)
{
    for (size_t i = 0; i < r; i++) {
        double own = v[pivots[i]];
        v[pivots[i]] = v[i];
        v[i] = own - dot(W + i * r, v, i);
    }
    for (size_t i = r; i-- > 0;)
        v[i] = (v[i] - dot(W + i * r + i + 1, v + i + 1, r - i - 1)) / W[i * r + i];
}

/* Leaves x(s + h) in `next`, and returns the estimated error as a share of the state. */
static double try_step(const Model *model, Stages *work, const double *u, const double *rates,
    double s, double h, const double *x)
{
    static const double nodes[STAGES] = {1.0 / 4, 3.0 / 4, 11.0 / 20, 1.0 / 2, 1};
    static const double weights[STAGES][STAGES - 1] = {
        {0},
        {1.0 / 2},
        {17.0 / 50, -1.0 / 25},
        {371.0 / 1360, -137.0 / 2720, 15.0 / 544},
        {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12},
    };
    static const double errors[STAGES] = {-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 1.0 / 4};
    size_t r = model->states;
    double *stage = NULL, worst = 0, size = 0;
    for (int i = 0; i < STAGES; i++) {
        stage = work->stages + i * r;
        memcpy(work->next, x, r * sizeof *x);
        for (int j = 0; j < i; j++)
            add_multiple(work->next, h * weights[i][j], work->stages + j * r, r);
        for (size_t k = 0; k < model->inputs; k++)
            work->u[k] = extrapolated(u, rates, k, 0, s + nodes[i] * h);
        set_matrix(model, work->u, work->W);
        set_forcing(model, work->u, stage);
        add_product(stage, 1, work->W, work->next, r, r);
        for (size_t j = 0; j < r * r; j++) work->W[j] *= -h / 4;
        for (size_t j = 0; j < r; j++) work->W[j * r + j] += 1;
        factorise(r, work->W, work->pivots);
        solve(r, work->W, work->pivots, stage);
    }
    add_multiple(work->next, h / 4, stage, r);

    /* The solve keeps stiff modes, which the method damps, out of the estimate. */
    for (size_t j = 0; j < r; j++) stage[j] *= h * errors[STAGES - 1];
    for (int i = 0; i < STAGES - 1; i++) add_multiple(stage, h * errors[i], work->stages + i * r, r);
    solve(r, work->W, work->pivots, stage);
    for (size_t j = 0; j < r; j++) {
        if (!isfinite(work->next[j] + stage[j])) return HUGE_VAL;
        if (fabs(stage[j]) > worst) worst = fabs(stage[j]);
        if (fabs(work->next[j]) > size) size = fabs(work->next[j]);
        if (model->nominal[j] / 1000 > size) size = model->nominal[j] / 1000;
    }
    return worst / size;
}

/* `*guess` is the step to try first, and is kept for the next call. Returns 0 on failure. */
static int advance_in_stages(const Model *model, Stages *work, const double *u, const double *rates,
    double h, double tolerance, double *guess, double *x)
{
    double s = 0, length = *guess > 0 ? *guess : h;
    for (long count = 0; s < h; count++) {
        int is_last = 1.05 * length >= h - s;
        double tried = is_last ? h - s : length;
        double share = try_step(model, work, u, rates, s, tried, x) / tolerance;
        if (count == MOST_STEPS || s + tried == s) return 0;
        /* The factor is near 0.9 share^(-1/4), and needs no library. */
        length = 4 * tried;
        for (double scaled = 256 * share; scaled > 0.65 && length > tried / 8; scaled *= 0.4096)
            length *= 0.8;
        if (share > 1) continue;
        if (s == 0) *guess = length;
        memcpy(x, work->next, model->states * sizeof *x);
        s = is_last ? h : s + tried;
    }
    return 1;
}
