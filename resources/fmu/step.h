/* The exact step of Co-Simulation, for a constant M and a forcing b + s c:
 *
 *     x(h) = x + F x + G b + H c,    F = exp(h M) - I,
 *
 * where G and H are the integrals of exp((h - s) M) and of exp((h - s) M) s over [0, h].
 * That holds for any h, however stiff the model is. The matrices come from a series for a short
 * step, which is then doubled. With exp(h M) in the place of F, slow modes would drown in I.
 */

#include <math.h>

/* Up to this norm of h M, the rest of the series is below the rounding error. */
#define SHORT_STEP (1.0 / 32)
#define TERMS 8

typedef struct {
    size_t r;
    double h, *M; /* What F, G and H are for. */
    int has_H;
    double *F, *G, *H, *scratch;
} Step;

static void multiply(size_t r, double *product, double factor, const double *left,
    const double *right)
{
    memset(product, 0, r * r * sizeof *product);
    for (size_t i = 0; i < r; i++)
        for (size_t k = 0; k < r; k++)
            add_multiple(product + i * r, factor * left[i * r + k], right + k * r, r);
}

static double row_norm(size_t r, const double *M)
{
    double largest = 0;
    for (size_t i = 0; i < r; i++) {
        double sum = 0;
        for (size_t j = 0; j < r; j++) sum += fabs(M[i * r + j]);
        if (sum > largest) largest = sum;
    }
    return largest;
}

/* X becomes (2 I + F) X. */
static void double_step(Step *step, double *X)
{
    multiply(step->r, step->scratch, 1, step->F, X);
    for (size_t j = 0; j < step->r * step->r; j++) X[j] = 2 * X[j] + step->scratch[j];
}

static void prepare_step(Step *step, const double *M, double h, int with_H)
{
    size_t r = step->r, square = r * r;
    int doublings = 0;
    step->h = h;
    step->has_H = with_H;
    memcpy(step->M, M, square * sizeof *M);
    for (double norm = row_norm(r, M); h * norm > SHORT_STEP; h /= 2) doublings++;

    /* G / h = I + hM/2 (I + hM/3 (I + ...)), and the first bracket is 2 H / h^2. */
    memset(step->G, 0, square * sizeof *M);
    for (int term = TERMS + 1; term >= 2; term--) {
        if (term == 2)
            for (size_t j = 0; j < square; j++) step->H[j] = step->G[j] * h * h / 2;
        multiply(r, step->scratch, h / term, step->G, M);
        memcpy(step->G, step->scratch, square * sizeof *M);
        for (size_t i = 0; i < r; i++) step->G[i * r + i] += 1;
    }
    for (size_t j = 0; j < square; j++) step->G[j] *= h;
    multiply(r, step->F, 1, step->G, M);

    for (; doublings--; h *= 2) {
        if (with_H) {
            double_step(step, step->H);
            add_multiple(step->H, h, step->G, square);
        }
        double_step(step, step->G);
        double_step(step, step->F);
    }
}

/* Steps within `jitter` of each other count as equal. `c` is NULL for a constant forcing. */
static void advance_exactly(Step *step, const double *M, const double *b, const double *c, double h,
    double jitter, double *x)
{
    size_t r = step->r;
    double *change = step->scratch;
    int is_same = fabs(h - step->h) <= jitter && !memcmp(M, step->M, r * r * sizeof *M);
    if (!is_same || (c && !step->has_H)) prepare_step(step, M, h, c != NULL);
    memset(change, 0, r * sizeof *change);
    add_product(change, 1, step->F, x, r, r);
    add_product(change, 1, step->G, b, r, r);
    if (c) add_product(change, 1, step->H, c, r, r);
    add_multiple(x, 1, change, r);
}
