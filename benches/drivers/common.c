/* What the timing programs share. */
#include "driver.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

char **settings;

long setting(const char *name) {
  size_t length = strlen(name);
  for (char **word = settings; *word; word++)
    if (strncmp(*word, name, length) == 0) return (*word)[length] == '=' ? atol(*word + length + 1) : 1;
  return 0;
}

void fail(const char *what, long code) {
  printf("{\"error\": {\"message\": \"%s (%ld)\"}}\n", what, code);
  exit(1);
}

void *allocate(size_t count, size_t size) {
  void *memory = calloc(count, size);
  if (!memory) fail("out of memory", count * size);
  return memory;
}

double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* As oocldl measures it. getrusage would count the parent's pages from before the exec too. */
long peak_bytes(void) {
  FILE *status = fopen("/proc/self/status", "r");
  char line[256];
  long kibibytes = 0;
  if (!status) fail("cannot read the peak memory", 0);
  while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %ld", &kibibytes);
  fclose(status);
  return kibibytes << 10;
}

Matrix read_matrix(const char *path) {
  FILE *file = fopen(path, "r");
  char line[1024] = "%";
  Matrix a;
  int listed, entries = 0, columns = 0;
  if (!file) fail("cannot open the matrix", 0);
  while (line[0] == '%' && fgets(line, sizeof line, file)) {}
  if (sscanf(line, "%d %*d %d", &a.n, &listed) != 2 || a.n < 1 || listed < 0) fail("bad sizes", 0);
  a.start = allocate(a.n + 1L, sizeof(int));
  a.row = allocate((size_t)listed + a.n, sizeof(int));
  a.value = allocate((size_t)listed + a.n, sizeof(double));
  for (int k = 0; k <= listed; k++) {
    int i = a.n, j = a.n;
    double value = 0;
    if (k < listed && (fscanf(file, "%d %d %lf", &i, &j, &value) != 3 || j < 1 || i > a.n)) fail("bad entry", k + 1);
    /* PARDISO needs every diagonal entry, so each column starts with a zero. */
    for (; columns < j; columns++) a.start[columns] = entries, a.row[entries++] = columns;
    if (j < columns || i < j || (i > j && i - 1 <= a.row[entries - 1])) fail("entry out of order", k + 1);
    if (i == j) a.value[a.start[j - 1]] += value;
    else a.row[entries] = i - 1, a.value[entries++] = value;
  }
  a.start[a.n] = entries;
  fclose(file);
  return a;
}

/* Only the last attempt counts, since a user would find the size of the workspace once. */
double time_factor(void) {
  double attempted = now();
  while (!factor()) attempted = now();
  return now() - attempted;
}
