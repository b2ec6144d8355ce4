/* A reduced model by bilmor, as an FMU: FMI 2.0, Model Exchange and Co-Simulation. MIT licence.
 *
 * This is the only file to compile. It is C99, and needs only the C library:
 *
 *     cc -std=c99 -O2 -shared -fPIC fmu.c -o NAME.so
 */

#ifndef MODEL_IN_RESOURCES
#include "model.h"
#endif

/* An importer that builds from source brings the standard's header, which names the functions. */
#if defined __has_include
#if __has_include("fmi2Functions.h")
#define HAS_STANDARD_HEADER
#endif
#endif
#if defined HAS_STANDARD_HEADER || defined FMI2_FUNCTION_PREFIX
#if !defined FMI2_FUNCTION_PREFIX && !defined FMI2_OVERRIDE_FUNCTION_PREFIX && !defined DISABLE_PREFIX
#define FMI2_FUNCTION_PREFIX MODEL_PREFIX
#endif
#include "fmi2Functions.h"
#else
#include "fmi2_types.h"
#endif

#include <float.h>

#include "model_data.h"

#include "equations.h"
#include "step.h"
#include "varying.h"

#define DEFAULT_TOLERANCE 1e-6

enum { LOG_WARNINGS = 1, LOG_ERRORS = 2 };

/* All that a simulator saves and restores. */
typedef struct {
    double time, stop, tolerance, guess;
    int is_initialised, is_under_way, has_left_range;
    /* The inputs, v0 and the states. Then the derivatives of each input, and for each input 1 if
     * they are from before the last step. */
    double values[];
} State;

typedef struct {
    Model model;
    /* The first value reference of each kind, as in modelDescription.xml. Inputs start at 0. */
    size_t V0, X, Y, SLOPE, END;
    State *state;
    size_t state_size;
    double *rates, *is_old;
    int is_frozen; /* Whether M and b are those of the present inputs. */
    double *M, *b, *c, *x, *direction;
    Step step;
    Stages stages;
    double *numbers, *memory;
    int logged;
    fmi2Type type;
    fmi2CallbackFunctions callbacks;
    char name[];
} Instance;

static fmi2Status tell(Instance *self, fmi2Status status, const char *format, unsigned number)
{
    const fmi2CallbackFunctions *to = &self->callbacks;
    const char *category = status == fmi2Error ? "logStatusError" : "logStatusWarning";
    if (to->logger && (self->logged & (status == fmi2Error ? LOG_ERRORS : LOG_WARNINGS)))
        to->logger(to->componentEnvironment, self->name, status, category, format, number);
    return status;
}

static fmi2Status refuse(Instance *self, const char *message)
{
    return tell(self, fmi2Error, message, 0);
}

/* x += X0 v0 */
static void add_initial_state(Instance *self, double *values)
{
    const Model *model = &self->model;
    add_product(values + self->X, 1, model->X0, values + self->V0, model->states, model->weights);
}

static void set_initial_state(Instance *self)
{
    memset(self->state->values + self->X, 0, self->model.states * sizeof(double));
    add_initial_state(self, self->state->values);
}

static void refresh(Instance *self)
{
    if (self->is_frozen) return;
    set_matrix(&self->model, self->state->values, self->M);
    set_forcing(&self->model, self->state->values, self->b);
    self->is_frozen = 1;
}

static double slope(Instance *self, size_t i)
{
    size_t r = self->model.states;
    refresh(self);
    return dot(self->M + i * r, self->state->values + self->X, r) + self->b[i];
}

/* It warns once in a run, and only about inputs that have acted. */
static void watch_range(Instance *self)
{
    for (unsigned k = 0; k < self->model.inputs && !self->state->has_left_range; k++) {
        double u = self->state->values[k], low = self->model.low[k], high = self->model.high[k];
        double rounding = 1e-9 * (fabs(low) > fabs(high) ? fabs(low) : fabs(high));
        if (u + rounding < low || u - rounding > high) {
            self->state->has_left_range = 1;
            tell(self, fmi2Warning, "u%u has left the range that this model was made for. "
                 "What its description says for that range does not cover this run.", k + 1);
        }
    }
}

/* A simulator that adds up its steps passes the stop time by their rounding errors. */
static fmi2Status check_time(Instance *self, double time)
{
    double stop = self->state->stop;
    if (time <= stop + 1e-9 * fabs(stop) + 1e-6 * (time - self->state->time)) return fmi2OK;
    return refuse(self, "The step goes past the stop time that was set. Set a later one, or none.");
}

static fmi2Status check_count(Instance *self, size_t count)
{
    size_t r = self->model.states;
    return count == r ? fmi2OK : tell(self, fmi2Error, "The model has %u states.", (unsigned)r);
}

/* Life cycle */

FMI2_Export const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

FMI2_Export const char *fmi2GetVersion(void) { return fmi2Version; }

FMI2_Export fmi2Status fmi2Reset(fmi2Component c)
{
    Instance *self = c;
    memset(self->state, 0, self->state_size);
    memcpy(self->state->values, self->model.start, self->X * sizeof(double));
    set_initial_state(self);
    self->state->stop = HUGE_VAL;
    self->state->tolerance = DEFAULT_TOLERANCE;
    self->is_frozen = 0;
    return fmi2OK;
}

FMI2_Export void fmi2FreeInstance(fmi2Component c)
{
    Instance *self = c;
    if (!self) return;
    free(self->numbers);
    free(self->memory);
    free(self->stages.pivots);
    free(self->state);
    free(self);
}

static double *claim(double **rest, size_t count)
{
    *rest += count;
    return *rest - count;
}

static int allocate(Instance *self)
{
    size_t r = self->model.states, m = self->model.inputs;
    double *rest;
    self->V0 = m;
    self->X = self->V0 + self->model.weights;
    self->Y = self->X + r;
    self->SLOPE = self->Y + self->model.outputs;
    self->END = self->SLOPE + r;
    self->state_size = sizeof(State) + (self->Y + m * (HIGHEST_ORDER + 1)) * sizeof(double);
    self->state = malloc(self->state_size);
    self->stages.pivots = calloc(r, sizeof(size_t));
    self->memory = rest = calloc(7 * r * r + (STAGES + 4) * r + m + self->Y, sizeof(double));
    if (!self->state || !self->stages.pivots || !rest) return 0;
    self->rates = self->state->values + self->Y;
    self->is_old = self->rates + m * HIGHEST_ORDER;
    self->M = claim(&rest, r * r);
    self->b = claim(&rest, r);
    self->c = claim(&rest, r);
    self->x = claim(&rest, r);
    self->direction = claim(&rest, self->Y);
    self->step.r = r;
    self->step.M = claim(&rest, r * r);
    self->step.F = claim(&rest, r * r);
    self->step.G = claim(&rest, r * r);
    self->step.H = claim(&rest, r * r);
    self->step.scratch = claim(&rest, r * r);
    self->stages.W = claim(&rest, r * r);
    self->stages.u = claim(&rest, m);
    self->stages.stages = claim(&rest, STAGES * r);
    self->stages.next = claim(&rest, r);
    return 1;
}

FMI2_Export fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid,
    fmi2String resources, const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
    fmi2Boolean logging)
{
    Instance *self = name ? calloc(1, sizeof *self + strlen(name) + 1) : NULL;
    const char *problem;
    (void)visible;
    if (!self) return NULL;
    self->type = type;
    memcpy(self->name, name, strlen(name));
    if (callbacks) memcpy(&self->callbacks, callbacks, sizeof *callbacks);
    problem = load_model(&self->model, guid ? guid : "", resources, &self->numbers);
    if (problem || !allocate(self)) {
        self->logged = LOG_ERRORS; /* There will be no instance whose logging could be turned on. */
        refuse(self, problem ? problem : "Out of memory.");
        fmi2FreeInstance(self);
        return NULL;
    }
    self->logged = logging ? LOG_WARNINGS | LOG_ERRORS : 0;
    fmi2Reset(self);
    return self;
}

FMI2_Export fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count,
    const fmi2String categories[])
{
    Instance *self = c;
    int named = 0, all = LOG_WARNINGS | LOG_ERRORS;
    for (size_t j = 0; j < count; j++) {
        const char *category = categories && categories[j] ? categories[j] : "";
        if (!strcmp(category, "logStatusWarning")) named |= LOG_WARNINGS;
        else if (!strcmp(category, "logStatusError")) named |= LOG_ERRORS;
        else if (!strcmp(category, "logAll")) named |= all;
        else return refuse(self, "The categories are logStatusWarning, logStatusError and logAll.");
    }
    if (!count) named = all;
    self->logged = on ? named : self->logged & ~named;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance,
    fmi2Real tolerance, fmi2Real start, fmi2Boolean has_stop, fmi2Real stop)
{
    State *state = ((Instance *)c)->state;
    state->time = start;
    state->stop = has_stop ? stop : HUGE_VAL;
    if (has_tolerance && tolerance > 0) state->tolerance = tolerance > 1e-12 ? tolerance : 1e-12;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2EnterInitializationMode(fmi2Component c) { (void)c; return fmi2OK; }

FMI2_Export fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
    Instance *self = c;
    self->state->is_initialised = 1;
    /* OpenModelica sets parameters only now, so Model Exchange takes v0 until time moves. */
    self->state->is_under_way = self->type == fmi2CoSimulation;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2Terminate(fmi2Component c) { (void)c; return fmi2OK; }

/* Variables */

FMI2_Export fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[],
    size_t count, fmi2Real values[])
{
    Instance *self = c;
    const double *stored = self->state->values;
    for (size_t j = 0; j < count; j++) {
        fmi2ValueReference at = references[j];
        if (at < self->Y) values[j] = stored[at];
        else if (at < self->SLOPE)
            values[j] = output(&self->model, at - self->Y, stored + self->X, stored);
        else if (at < self->END) values[j] = slope(self, at - self->SLOPE);
        else return tell(self, fmi2Error, "No variable has the value reference %u.", at);
    }
    return fmi2OK;
}

/* Derivatives carry on from step to step, until the input or one of them is set anew. */
static void drop_old_rates(Instance *self, size_t k)
{
    if (self->is_old[k]) memset(self->rates + k * HIGHEST_ORDER, 0, HIGHEST_ORDER * sizeof(double));
    self->is_old[k] = 0;
}

FMI2_Export fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[],
    size_t count, const fmi2Real values[])
{
    Instance *self = c;
    for (size_t j = 0; j < count; j++) {
        fmi2ValueReference at = references[j];
        int is_weight = at >= self->V0 && at < self->X;
        if (at >= self->Y) return tell(self, fmi2Error, "Value reference %u cannot be set.", at);
        if (!isfinite(values[j]))
            return tell(self, fmi2Error, "Value reference %u must be set to a finite number.", at);
        if (at < self->V0) drop_old_rates(self, at);
        if (values[j] == self->state->values[at]) continue;
        if (is_weight && self->state->is_under_way)
            return refuse(self, "v0 gives the initial state. Set it before the simulation starts.");
        self->state->values[at] = values[j];
        if (is_weight) set_initial_state(self);
        if (at < self->V0) self->is_frozen = 0;
    }
    return fmi2OK;
}

#define NO_VARIABLES(function, Type)                                                       \
    FMI2_Export fmi2Status function(fmi2Component c, const fmi2ValueReference references[], \
        size_t count, Type values[])                                                       \
    {                                                                                      \
        (void)references, (void)values;                                                    \
        return count ? refuse(c, "All variables of this model are Real.") : fmi2OK;        \
    }
NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)

/* In Initialization Mode the states follow from v0. Later, v0 has no effect on anything. */
FMI2_Export fmi2Status fmi2GetDirectionalDerivative(fmi2Component c,
    const fmi2ValueReference unknowns[], size_t unknown_count, const fmi2ValueReference knowns[],
    size_t known_count, const fmi2Real direction[], fmi2Real derivatives[])
{
    Instance *self = c;
    const Model *model = &self->model;
    const double *u = self->state->values, *x = u + self->X;
    double *du = self->direction, *dx = du + self->X;
    size_t r = model->states;
    int is_running = self->state->is_initialised;
    memset(du, 0, self->Y * sizeof *du);
    for (size_t j = 0; j < known_count; j++) {
        if (knowns[j] >= self->Y || (is_running && knowns[j] >= self->V0 && knowns[j] < self->X))
            return refuse(self, "There are partial derivatives by inputs and states, "
                                "and in Initialization Mode by v0.");
        du[knowns[j]] += direction[j];
    }
    add_initial_state(self, du);
    refresh(self);
    set_forcing_slope(model, u, du, self->c);
    add_product(self->c, 1, self->M, dx, r, r);
    for (size_t k = 0; k < model->inputs; k++)
        add_product(self->c, du[k], model->N + k * r * r, x, r, r);
    for (size_t i = 0; i < unknown_count; i++) {
        size_t of = unknowns[i];
        if (of < (is_running ? self->Y : self->X) || of >= self->END)
            return refuse(self, "Outputs and derivatives have partial derivatives, "
                                "and in Initialization Mode the states.");
        if (of < self->Y) derivatives[i] = dx[of - self->X];
        else if (of < self->SLOPE) derivatives[i] = output(model, of - self->Y, dx, du);
        else derivatives[i] = self->c[of - self->SLOPE];
    }
    return fmi2OK;
}

/* Saving and restoring */

static fmi2Status copy_state(Instance *self, const void *state, fmi2FMUstate *copy)
{
    if (!*copy && !(*copy = malloc(self->state_size))) return refuse(self, "Out of memory.");
    memcpy(*copy, state, self->state_size);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    return copy_state(c, ((Instance *)c)->state, saved);
}

FMI2_Export fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved)
{
    Instance *self = c;
    if (!saved) return refuse(self, "There is no state to restore.");
    memcpy(self->state, saved, self->state_size);
    self->is_frozen = 0;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    (void)c;
    if (!saved) return fmi2OK;
    free(*saved);
    *saved = NULL;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size)
{
    (void)saved;
    *size = ((Instance *)c)->state_size;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[],
    size_t size)
{
    size_t needed = ((Instance *)c)->state_size;
    if (!saved || size < needed) return refuse(c, "There is no state, or no room for it.");
    memcpy(bytes, saved, needed);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
    fmi2FMUstate *saved)
{
    if (size != ((Instance *)c)->state_size) return refuse(c, "This is the state of another model.");
    *saved = NULL;
    return copy_state(c, bytes, saved);
}

/* Model Exchange. The model has no events. */

FMI2_Export fmi2Status fmi2EnterEventMode(fmi2Component c) { (void)c; return fmi2OK; }

FMI2_Export fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { (void)c; return fmi2OK; }

FMI2_Export fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *events)
{
    (void)c;
    memset(events, 0, sizeof *events);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count)
{
    (void)indicators;
    return count ? refuse(c, "The model has no event indicators.") : fmi2OK;
}

FMI2_Export fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean is_final,
    fmi2Boolean *has_event, fmi2Boolean *must_end)
{
    (void)is_final;
    watch_range(c);
    *has_event = *must_end = fmi2False;
    /* Only now, since a solver may look past the stop time and interpolate back. */
    return check_time(c, ((Instance *)c)->state->time);
}

FMI2_Export fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time)
{
    State *state = ((Instance *)c)->state;
    if (state->is_initialised && time != state->time) state->is_under_way = 1;
    state->time = time;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count)
{
    if (check_count(c, count) != fmi2OK) return fmi2Error;
    memcpy(((Instance *)c)->state->values + ((Instance *)c)->X, x, count * sizeof *x);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count)
{
    if (check_count(c, count) != fmi2OK) return fmi2Error;
    memcpy(x, ((Instance *)c)->state->values + ((Instance *)c)->X, count * sizeof *x);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[],
    size_t count)
{
    if (check_count(c, count) != fmi2OK) return fmi2Error;
    memcpy(nominals, ((Instance *)c)->model.nominal, count * sizeof *nominals);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real slopes[], size_t count)
{
    if (check_count(c, count) != fmi2OK) return fmi2Error;
    for (size_t i = 0; i < count; i++) slopes[i] = slope(c, i);
    return fmi2OK;
}

/* Co-Simulation */

/* Advances self->x. Returns 0 if the tolerance cannot be met. */
static int advance(Instance *self, double h, double jitter)
{
    const Model *model = &self->model;
    State *state = self->state;
    double *du = self->direction;
    int is_moving = 0, is_affine = 1;
    for (size_t k = 0; k < model->inputs; k++) {
        const double *rates = self->rates + k * HIGHEST_ORDER;
        if ((du[k] = rates[0]) != 0) is_moving = 1;
        if (du[k] != 0 && model->is_bilinear[k]) is_affine = 0;
        for (int j = 1; j < HIGHEST_ORDER; j++) is_affine &= rates[j] == 0;
    }
    memset(self->c, 0, model->states * sizeof *self->c);
    add_quadratic(model, du, du, self->c);
    for (size_t i = 0; i < model->states; i++) is_affine &= self->c[i] == 0;
    if (!is_affine)
        return advance_in_stages(model, &self->stages, state->values, self->rates, h,
            state->tolerance, &state->guess, self->x);
    refresh(self);
    set_forcing_slope(model, state->values, du, self->c);
    advance_exactly(&self->step, self->M, self->b, is_moving ? self->c : NULL, h, jitter, self->x);
    return 1;
}

FMI2_Export fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean is_final)
{
    Instance *self = c;
    double *u = self->state->values, *x = u + self->X;
    size_t r = self->model.states;
    int is_finite;
    (void)is_final;
    if (!(h >= 0 && isfinite(time + h))) return refuse(self, "The step must be finite and forward.");
    if (check_time(self, time + h) != fmi2OK) return fmi2Error;
    watch_range(self);
    memcpy(self->x, x, r * sizeof *x);
    /* A master takes h as a difference of times, so equal steps differ by their rounding. */
    is_finite = advance(self, h, 2 * DBL_EPSILON * fabs(time + h));
    for (size_t i = 0; i < r; i++) is_finite = is_finite && isfinite(self->x[i]);
    if (!is_finite)
        return refuse(self, "The state overflows, or changes too fast to follow: the model is "
                            "unstable for these inputs, or the step is far too long.");
    memcpy(x, self->x, r * sizeof *x);
    for (size_t k = 0; k < self->model.inputs; k++) {
        double later = extrapolated(u, self->rates, k, 0, h);
        if (later != u[k]) self->is_frozen = 0;
        u[k] = later;
        for (int order = 1; order < HIGHEST_ORDER; order++)
            self->rates[k * HIGHEST_ORDER + order - 1] = extrapolated(u, self->rates, k, order, h);
        self->is_old[k] = 1;
    }
    self->state->time = time + h;
    watch_range(self);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2CancelStep(fmi2Component c) { return refuse(c, "No step is running."); }

FMI2_Export fmi2Status fmi2SetRealInputDerivatives(fmi2Component c,
    const fmi2ValueReference references[], size_t count, const fmi2Integer orders[],
    const fmi2Real values[])
{
    Instance *self = c;
    for (size_t j = 0; j < count; j++) {
        fmi2ValueReference at = references[j];
        if (at >= self->V0) return tell(self, fmi2Error, "Value reference %u is no input.", at);
        if (orders[j] < 1 || orders[j] > HIGHEST_ORDER || !isfinite(values[j]))
            return tell(self, fmi2Error, "A derivative must be finite, and of order 1 to %u.",
                HIGHEST_ORDER);
        drop_old_rates(self, at);
        self->rates[at * HIGHEST_ORDER + orders[j] - 1] = values[j];
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c,
    const fmi2ValueReference references[], size_t count, const fmi2Integer orders[],
    fmi2Real values[])
{
    (void)references, (void)orders, (void)values;
    return count ? refuse(c, "The model gives no derivatives of its outputs.") : fmi2OK;
}

FMI2_Export fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((Instance *)c)->state->time;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind,
    fmi2Boolean *value)
{
    (void)c;
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = fmi2False;
    return fmi2OK;
}

#define NO_STATUS(function, Type)                                                           \
    FMI2_Export fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Type *value) \
    {                                                                                       \
        (void)c, (void)kind, (void)value;                                                   \
        return fmi2Discard;                                                                 \
    }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetStringStatus, fmi2String)
