// The library that Marshalling.cs and Cluster.cs call. It has a function for each way of passing something.

#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int add(int a, int b) { return a + b; }
int64_t widen(int8_t a, uint8_t b, int16_t c, uint16_t d, uint32_t e, int64_t f) { return a + b + c + d + (int64_t)e + f; }
int8_t minus_one(void) { return -1; }
float halve(float x) { return x / 2; }
double many(int a, double b, int c, float d, int e, double f, int g, double h, int i, double j, int k, double l, int m,
            double n, int64_t o, double p, float q, int8_t r) {
  return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i + 10 * j + 11 * k + 12 * l + 13 * m + 14 * n +
         15 * o + 16 * p + 17 * q + 18 * r;
}
int64_t identity(int64_t x) { return x; }
double same_double(double x) { return x; }

typedef struct { int x, y; } Point;
typedef struct { float x, y, z; } Floats;
typedef struct { double weight; int count; } Mixed;
typedef struct { int64_t a, b, c; } Large;
typedef struct { uint8_t a, b, c; } Three;
typedef struct { float values[4]; } Buffer;
typedef struct __attribute__((packed)) { uint8_t tag; int value; } Packed;
typedef union { float real; int bits; } Either;
Point swap(Point p) { return (Point){p.y, p.x}; }
Floats scale(Floats f, float by) { return (Floats){f.x * by, f.y * by, f.z * by}; }
Mixed grow(Mixed m) { return (Mixed){m.weight * 2, m.count + 1}; }
Large rotate(int first, Large l) { return (Large){l.b + first, l.c, l.a}; }
Three reverse(Three t) { return (Three){t.c, t.b, t.a}; }
float sum_buffer(Buffer b) { return b.values[0] + b.values[1] + b.values[2] + b.values[3]; }
Packed bump(Packed p) { return (Packed){p.tag + 1, p.value + 1}; }
int bits_of(Either e) { return e.bits; }
typedef struct { int64_t a, b; } Pair;
int64_t crowded(int a, int b, int c, int d, int e, Pair p, int f) { return a + b + c + d + e + 100 * p.a + 1000 * p.b + 10000 * f; }
void move(Point *p) { if (p) { p->x += 10; p->y += 20; } }

int length(const char *s) { return s ? (int)strlen(s) : -1; }
int wide_length(const uint16_t *s) { int n = 0; while (s[n]) n++; return n; }
char *greet(const char *name) { char *s = malloc(strlen(name) + 8); sprintf(s, "hello %s", name); return s; }
const char *version(void) { return "1.2.3"; }
const char *last_error(void) { static __thread char text[32]; strcpy(text, "of this thread"); return text; }
void replace(char **s) { char *t = greet(*s ? *s : "nobody"); free(*s); *s = t; }
void shout(char *s, int size) { strncat(s, "!", size - strlen(s) - 1); }
void shout_wide(uint16_t *s) { int n = wide_length(s); s[n] = '!'; s[n + 1] = 0; }
int total_length(char **s, int n) { int total = 0; while (n--) total += length(s[n]); return total; }

int sum(const int *a, int n) { int total = 0; while (n--) total += a[n]; return total; }
void squares(int *a, int n) { while (n--) a[n] = n * n; }
void negate(int *a, int n) { while (n--) a[n] = !a[n]; }
void make_range(int **a, int *n) { *n = 4; *a = malloc(16); squares(*a, 4); }

typedef struct { char *name; char code[4]; int is_open; short marks[3]; Point at; int (*rule)(int); } Shop;
int describe(Shop s) { return length(s.name) + s.code[1] + s.is_open + s.marks[2] + s.at.y + (s.rule ? s.rule(5) : 0); }
void reopen(Shop *s) { s->is_open = !s->is_open; s->marks[0] = 9; strcpy(s->code, "new"); replace(&s->name); }
typedef struct { int is_on; float level; } Switch;
Switch flip(Switch s) { return (Switch){!s.is_on, s.level + 1}; }
typedef struct { const int *values; int count; } Slice;
int sum_slice(const Slice *s) { return sum(s->values, s->count); }
void fill_slice(const Slice *s) { squares((int *)s->values, s->count); }

static int open_count;
void *open_counter(int start) { int *c = malloc(4); *c = start; open_count++; return c; }
void open_into(void **c) { *c = open_counter(7); }
int next(int *c) { return ++*c; }
void close_counter(void *c) { open_count--; free(c); }
int counters_open(void) { return open_count; }
int fail_with(int error) { if (error) errno = error; return -1; }
int status(int code, int *result) { *result = 42; return code; }

int apply(int (*f)(int), int x) { return f(x) + 1; }
static int twice(int x) { return 2 * x; }
void *doubler(void) { return twice; }
double call_many(__typeof__(many) f) { return f(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, -18); }
double call_structs(Mixed (*f)(Floats, Large), Large (*g)(Point)) {
  Mixed m = f((Floats){1, 2, 3}, (Large){4, 5, 6});
  return m.weight + m.count + g((Point){7, 8}).c;
}
int call_text(char *(*f)(const char *, int, int *, const int *, int)) {
  int local = 5, values[] = {1, 2, 3};
  char *s = f("née", 7, &local, values, 3);
  int result = length(s) * 100 + local;
  free(s);
  return result;
}
typedef struct { int (*f)(int); int x; } Job;
static void *work(void *job) { Job *j = job; for (int i = 0; i < 20; i++) j->x = j->f(j->x); return 0; }
int on_threads(int (*f)(int)) {
  pthread_t threads[2];
  Job jobs[] = {{f, 0}, {f, 100}};
  for (int i = 0; i < 2; i++) pthread_create(&threads[i], 0, work, &jobs[i]);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], 0);
  return jobs[0].x + jobs[1].x;
}

int table[4] = {1, 2, 3, 4};
int *get_table(void) { return table; }
void *allocate(size_t size) { return calloc(size, 1); }
void release(void *p) { free(p); }
void *resize(void *p, size_t size) { return realloc(p, size); }
void *map_file(int descriptor, size_t size) { return mmap(0, size, PROT_READ, MAP_PRIVATE, descriptor, 0); }
static int *kept;
void keep(int *p) { kept = p; }
int add_to_kept(int x) { return *kept += x; }

static int calls;
int count_call(void) { return ++calls; }
int process(void) { return getpid(); }
int crash(int *p) { return *p; }
void give_up(void) { abort(); }
void take_seconds(int seconds) { sleep(seconds); }
