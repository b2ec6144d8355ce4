/* The numbers of a model: one array of doubles, which starts with the four sizes.
 *
 * A build from the FMU's sources has the array in model.h. The binaries that come with the FMU
 * serve every model, and read it from resources/model.bin, where it follows the GUID.
 */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    size_t states, inputs, outputs, weights;
    const double *A, *N, *B, *Equad, *C, *D, *X0; /* By rows. */
    const double *is_bilinear, *is_quadratic;     /* 1 where N_k, or Equad_k, is not zero. */
    const double *start, *nominal, *low, *high;
} Model;

#define LARGEST_SIZE 100000

static const double *take(const double *numbers, size_t count, double *used, double size)
{
    const double *first = *used <= (double)count ? numbers + (size_t)*used : NULL;
    *used += size;
    return first;
}

/* Returns 0 if the count does not fit the sizes. */
static int lay_out(Model *model, const double *numbers, size_t count)
{
    double used = 4, r, m, p, q;
    if (count < 4) return 0;
    for (int j = 0; j < 4; j++)
        if (!(numbers[j] >= 0 && numbers[j] <= LARGEST_SIZE)) return 0;
    r = (double)(model->states = (size_t)numbers[0]);
    m = (double)(model->inputs = (size_t)numbers[1]);
    p = (double)(model->outputs = (size_t)numbers[2]);
    q = (double)(model->weights = (size_t)numbers[3]);
    model->A = take(numbers, count, &used, r * r);
    model->N = take(numbers, count, &used, m * r * r);
    model->B = take(numbers, count, &used, r * m);
    model->Equad = take(numbers, count, &used, m * r * m);
    model->C = take(numbers, count, &used, p * r);
    model->D = take(numbers, count, &used, p * m);
    model->X0 = take(numbers, count, &used, r * q);
    model->is_bilinear = take(numbers, count, &used, m);
    model->is_quadratic = take(numbers, count, &used, m);
    model->start = take(numbers, count, &used, m + q);
    model->nominal = take(numbers, count, &used, r);
    model->low = take(numbers, count, &used, m);
    model->high = take(numbers, count, &used, m);
    return used == (double)count;
}

#define OTHER_GUID "This binary belongs to another model description. Import the FMU again."

/* load_model returns NULL, or what went wrong. The caller frees `*owned`. */

#ifndef MODEL_IN_RESOURCES

static const char *load_model(Model *model, const char *guid, const char *uri, double **owned)
{
    (void)uri, (void)owned;
    if (strcmp(guid, MODEL_GUID)) return OTHER_GUID;
    return lay_out(model, numbers_of_model, sizeof numbers_of_model / sizeof(double))
        ? NULL : "model.h is damaged. Export the FMU again.";
}

#else

#define GUID_SIZE 40

#ifdef _WIN32
#include <windows.h>

static FILE *open_file(const char *path)
{
    int size = (int)strlen(path) + 1;
    wchar_t *wide = calloc((size_t)size, sizeof *wide);
    FILE *file = NULL;
    while (path[strspn(path, "/")] && path[0] == '/' && path[strspn(path, "/") + 1] == ':')
        path++; /* /C:/folder */
    if (wide && MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, size))
        file = _wfopen(wide, L"rb");
    free(wide);
    return file ? file : fopen(path, "rb");
}
#else
static FILE *open_file(const char *path) { return fopen(path, "rb"); }
#endif

static int hex_digit(char letter)
{
    const char *digits = "0123456789abcdef", *at = letter ? strchr(digits, letter | 32) : NULL;
    return at ? (int)(at - digits) : -1;
}

/* Simulators write file:/a, file:///a, file://localhost/a or a bare path, not all of them escape
 * it, and some name the FMU's own folder. */
static FILE *open_resource(const char *uri)
{
    static const char *const endings[] = {"/model.bin", "/resources/model.bin"};
    char *path = malloc(strlen(uri) + strlen(endings[1]) + 1);
    FILE *file = NULL;
    if (!strncmp(uri, "file://localhost/", 17)) uri += 16;
    else if (!strncmp(uri, "file:///", 8)) uri += 7;
    else if (!strncmp(uri, "file:", 5)) uri += 5;
    for (int attempt = 0; path && !file && attempt < 4; attempt++) {
        char *end = path;
        for (const char *at = uri; *at; at++)
            if (attempt < 2 && *at == '%' && hex_digit(at[1]) >= 0 && hex_digit(at[2]) >= 0) {
                *end++ = (char)(16 * hex_digit(at[1]) + hex_digit(at[2]));
                at += 2;
            } else {
                *end++ = *at;
            }
        strcpy(end, endings[attempt % 2]);
        file = open_file(path);
    }
    free(path);
    return file;
}

static const char *load_model(Model *model, const char *guid, const char *uri, double **owned)
{
    FILE *file = uri ? open_resource(uri) : NULL;
    char stored[GUID_SIZE + 1] = {0};
    long size;
    size_t count;
    int is_whole;
    if (!file)
        return "resources/model.bin cannot be opened. The simulator must unpack the whole FMU "
               "and pass the location of its resources, or build the FMU from its sources.";
    size = fseek(file, 0, SEEK_END) ? 0 : ftell(file);
    count = size > GUID_SIZE ? (size_t)(size - GUID_SIZE) / sizeof(double) : 0;
    rewind(file);
    is_whole = count && (*owned = malloc(count * sizeof(double)))
        && fread(stored, GUID_SIZE, 1, file) && fread(*owned, sizeof(double), count, file) == count
        && lay_out(model, *owned, count);
    fclose(file);
    if (!is_whole) return "resources/model.bin is damaged. Export the FMU again.";
    return strcmp(guid, stored) ? OTHER_GUID : NULL;
}

#endif
