/* Minimizes x² + y² subject to x + y = 2, and then 2x² + 2y², by the KKT system. */
#include <oocldl.h>
#include <stdio.h>
#include <stdlib.h>

static void check(oocldl_status status) {
    if (status != OOCLDL_OK) {
        fprintf(stderr, "%s\n", oocldl_message());
        exit(status);
    }
}

static int is_near(double x, double y) { return (x - y) * (x - y) < 1e-26; }

int main(void) {
    const int64_t rows[] = {0, 1, 2, 2}, columns[] = {0, 1, 0, 1};
    double values[] = {2, 2, 1, 1}, first[] = {0, 0, 2}, second[] = {0, 0, 2};
    oocldl_matrix kkt = {.n = 3, .entries = 4, .rows = rows, .columns = columns, .values = values};
    oocldl_options *options = oocldl_options_new();
    oocldl_solver *solver;
    oocldl_inertia_counts inertia;

    check(oocldl_options_set(options, "memory", "64MiB"));
    check(oocldl_factor(&kkt, options, &solver));
    check(oocldl_solve(solver, 1, first));
    check(oocldl_inertia(solver, &inertia));
    printf("x = %g, y = %g, multiplier = %g\n", first[0], first[1], first[2]);

    values[0] = values[1] = 4;
    check(oocldl_refactor(solver, &kkt));
    check(oocldl_solve(solver, 1, second));
    puts(oocldl_report(solver));

    oocldl_free(solver);
    oocldl_options_free(options);
    return !(inertia.negative == 1 && is_near(first[0], 1) && is_near(first[2], -2) && is_near(second[2], -4));
}
