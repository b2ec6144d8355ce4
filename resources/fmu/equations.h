/* x' = A x + B u + sum_k (N_k x + Equad_k u) u_k,   y = C x + D u.
 *
 * For a given u this is x' = M x + b.
 */

static double dot(const double *row, const double *v, size_t count)
{
    double sum = 0;
    for (size_t j = 0; j < count; j++) sum += row[j] * v[j];
    return sum;
}

static void add_multiple(double *sum, double factor, const double *v, size_t count)
{
    if (factor == 0) return;
    for (size_t j = 0; j < count; j++) sum[j] += factor * v[j];
}

/* sum += factor * matrix * v */
static void add_product(double *sum, double factor, const double *matrix, const double *v,
    size_t rows, size_t columns)
{
    if (factor == 0) return;
    for (size_t i = 0; i < rows; i++) sum[i] += factor * dot(matrix + i * columns, v, columns);
}

static void set_matrix(const Model *model, const double *u, double *M)
{
    size_t square = model->states * model->states;
    memcpy(M, model->A, square * sizeof *M);
    for (size_t k = 0; k < model->inputs; k++)
        if (model->is_bilinear[k]) add_multiple(M, u[k], model->N + k * square, square);
}

/* sum += sum_k left_k Equad_k right */
static void add_quadratic(const Model *model, const double *left, const double *right, double *sum)
{
    size_t r = model->states, m = model->inputs;
    for (size_t k = 0; k < m; k++)
        if (model->is_quadratic[k]) add_product(sum, left[k], model->Equad + k * r * m, right, r, m);
}

static void set_forcing(const Model *model, const double *u, double *b)
{
    memset(b, 0, model->states * sizeof *b);
    add_product(b, 1, model->B, u, model->states, model->inputs);
    add_quadratic(model, u, u, b);
}

/* The derivative of b as u moves along du. */
static void set_forcing_slope(const Model *model, const double *u, const double *du, double *db)
{
    memset(db, 0, model->states * sizeof *db);
    add_product(db, 1, model->B, du, model->states, model->inputs);
    add_quadratic(model, du, u, db);
    add_quadratic(model, u, du, db);
}

static double output(const Model *model, size_t i, const double *x, const double *u)
{
    size_t r = model->states, m = model->inputs;
    return dot(model->C + i * r, x, r) + dot(model->D + i * m, u, m);
}
