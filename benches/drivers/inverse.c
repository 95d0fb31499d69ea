/* Times the diagonal of the inverse, or with `schur` the Schur complement on the first variables. It leaves the result in
 * OUTPUT as doubles, and prints JSON with the keys of `oocldl inverse --json`.
 *
 *   SOLVER-inverse MATRIX OUTPUT [schur=KEPT] [definite] [metis]
 */
#include "driver.h"
#include <stdio.h>

int main(int count, char **words) {
  if (count < 3) fail("expected MATRIX OUTPUT [SETTINGS]", 0);
  settings = words + 3;
  Matrix a = read_matrix(words[1]);
  long kept = setting("schur");
  size_t length = kept ? kept * kept : a.n;
  double *result = allocate(length, sizeof(double));
  if (kept) keep(kept, result);

  double started = now();
  analyse(&a);
  double analysing = now() - started, factoring = time_factor(), factored = now();
  if (!kept) inverse_diagonal(result);
  double inverting = now() - factored;
  FILE *output = fopen(words[2], "wb");
  if (!output || fwrite(result, sizeof(double), length, output) != length || fclose(output)) fail("cannot write", 0);
  printf("{\"seconds\": {\"read\": 0, \"factor\": %e, \"inverse\": %e, \"total\": %e}, \"memory\": {\"peak\": %ld}}\n",
         factoring, inverting, analysing + factoring + inverting, peak_bytes());
  release();
}
