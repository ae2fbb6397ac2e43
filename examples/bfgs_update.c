/* Answer the test vectors for the BFGS update of H. Put your own code in update().
 *
 *   qnverify vectors vectors
 *   cc -o bfgs_update examples/bfgs_update.c
 *   ./bfgs_update < vectors/bfgs-inverse.json > results.json
 *   qnverify grade results.json
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_N 32

/* H is n by n, row by row, and is changed in place. */
static void update(int n, double *H, const double *s, const double *y) {
    double Hy[MAX_N], sy = 0, yHy = 0;
    for (int i = 0; i < n; i++) {
        Hy[i] = 0;
        for (int j = 0; j < n; j++) Hy[i] += H[i * n + j] * y[j];
        sy += s[i] * y[i];
        yHy += y[i] * Hy[i];
    }
    if (!(sy > 0)) return;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            H[i * n + j] += ((1 + yHy / sy) * s[i] * s[j] - Hy[i] * s[j] - s[i] * Hy[j]) / sy;
}

/* A case lists its keys in a fixed order, so a search for each can stand in for a JSON parser. */
static char *after(char *text, const char *key) {
    char *found = strstr(text, key);
    if (!found) {
        fprintf(stderr, "no %s in the input; expected bfgs-inverse.json\n", key);
        exit(2);
    }
    return found + strlen(key);
}

static char *numbers(char *text, const char *key, int count, double *out) {
    text = after(text, key);
    for (int i = 0; i < count; i++) out[i] = strtod(text + strcspn(text, "-0123456789"), &text);
    return text;
}

int main(void) {
    static char input[1 << 20];
    input[fread(input, 1, sizeof input - 1, stdin)] = '\0';
    char *text = after(input, "\"precision\": \"float64\"");

    printf("{\"format\": \"qnverify-results\", \"version\": 1, \"suite\": \"bfgs-inverse\",\n"
           " \"precision\": \"float64\", \"results\": [");
    for (const char *comma = ""; strstr(text, "\"id\": \""); comma = ",") {
        double size, H[MAX_N * MAX_N], s[MAX_N], y[MAX_N];
        char *id = after(text, "\"id\": \"");
        text = numbers(id, "\"n\":", 1, &size);
        if (!(size >= 1 && size <= MAX_N)) return 2;
        int n = (int)size;
        text = numbers(text, "\"H\":", n * n, H);
        text = numbers(text, "\"s\":", n, s);
        text = numbers(text, "\"y\":", n, y);

        update(n, H, s, y);

        printf("%s\n  {\"id\": \"%.*s\", \"output\": [", comma, (int)strcspn(id, "\""), id);
        for (int i = 0; i < n * n; i++) printf("%s%.17g", i ? ", " : "", H[i]);
        printf("]}");
    }
    printf("\n]}\n");
    return 0;
}
