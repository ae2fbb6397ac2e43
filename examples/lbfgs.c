/* A small L-BFGS on Rosenbrock's function, which prints its trace.
 *
 *   cc -o lbfgs examples/lbfgs.c
 *   ./lbfgs > lbfgs.csv
 *   qnverify check lbfgs.csv --method lbfgs --memory 3
 *
 * Compile with -DOLDEST to take gamma from the wrong end of the history. It still converges.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#define N 2
#define MEMORY 3

static double rosenbrock(const double *x, double *g) {
    double r = x[1] - x[0] * x[0];
    g[0] = -400 * x[0] * r - 2 * (1 - x[0]);
    g[1] = 200 * r;
    return 100 * r * r + (1 - x[0]) * (1 - x[0]);
}

static double dot(const double *u, const double *v) {
    double sum = 0;
    for (int i = 0; i < N; i++) sum += u[i] * v[i];
    return sum;
}

static void add_scaled(double *u, double a, const double *v) {
    for (int i = 0; i < N; i++) u[i] += a * v[i];
}

/* d = -Hg. Pair j of the `stored` so far lies in slot j % MEMORY. */
static void direction(double *d, const double *g, double S[][N], double Y[][N], int stored) {
    int oldest = stored > MEMORY ? stored - MEMORY : 0;
    double alpha[MEMORY];
    for (int i = 0; i < N; i++) d[i] = -g[i];
    for (int j = stored - 1; j >= oldest; j--) {
        int m = j % MEMORY;
        alpha[m] = dot(S[m], d) / dot(S[m], Y[m]);
        add_scaled(d, -alpha[m], Y[m]);
    }
    if (stored > 0) {
#ifdef OLDEST
        int m = oldest % MEMORY;
#else
        int m = (stored - 1) % MEMORY;
#endif
        for (int i = 0; i < N; i++) d[i] *= dot(S[m], Y[m]) / dot(Y[m], Y[m]);
    }
    for (int j = oldest; j < stored; j++) {
        int m = j % MEMORY;
        add_scaled(d, alpha[m] - dot(Y[m], d) / dot(S[m], Y[m]), S[m]);
    }
}

/* A weak Wolfe step by bisection. Leaves the new point in x, f and g. */
static int search(double *x, double *f, double *g, const double *d) {
    double start[N], f0 = *f, slope = dot(g, d), a = 1, low = 0, high = INFINITY;
    memcpy(start, x, sizeof start);
    for (int trial = 0; trial < 60; trial++) {
        for (int i = 0; i < N; i++) x[i] = start[i] + a * d[i];
        *f = rosenbrock(x, g);
        if (!(*f <= f0 + 1e-4 * a * slope)) high = a;
        else if (dot(g, d) < 0.9 * slope) low = a;
        else return 1;
        a = isinf(high) ? 2 * a : (low + high) / 2;
    }
    return 0;
}

int main(void) {
    double x[N] = {-1.2, 1}, g[N], d[N], S[MEMORY][N], Y[MEMORY][N], f = rosenbrock(x, g);
    puts("k,f,x1,x2,g1,g2");
    for (int k = 0; k < 200; k++) {
        /* This line is all that a trace needs. */
        printf("%d,%.17g,%.17g,%.17g,%.17g,%.17g\n", k, f, x[0], x[1], g[0], g[1]);
        if (dot(g, g) < 1e-16) return 0;

        double *s = S[k % MEMORY], *y = Y[k % MEMORY];
        direction(d, g, S, Y, k);
        for (int i = 0; i < N; i++) s[i] = -x[i], y[i] = -g[i];
        if (!search(x, &f, g, d)) break;
        add_scaled(s, 1, x);
        add_scaled(y, 1, g);
    }
    return 1;
}
