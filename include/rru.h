/* rru: a JIT runtime that unfolds recursive Prolog and CHR rules.
 *
 * Link with -lrru. Any thread may use any handle, and several may at once. Strings are UTF-8 and
 * end in NUL. Every *_free function accepts NULL. Handles may be freed in any order.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef RRU_H
#define RRU_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct rru_program rru_program;
typedef struct rru_function rru_function;
typedef struct rru_monitor rru_monitor;

/* What each function that returns int gives. Unless it is RRU_OK, a handle or string that the
 * function would have made is set to NULL. After an error, every handle is still usable. */
enum {
    RRU_OK = 0,
    RRU_FALSE = 1,         /* the rules failed */
    RRU_BAD_PROGRAM = 2,   /* a wrong program, query or argument */
    RRU_RUNTIME_ERROR = 3, /* an arithmetic or type error, or a call that never ends */
    RRU_LIMIT = 4          /* out of time or memory, or cancelled */
};

/* The place and cause of this thread's latest error. Valid until the thread's next error. */
const char *rru_last_error(void);

/* Loads rules from a string or from a file. Each call gets `seconds` of time and `memory_bytes` of
 * memory. 0 means no time limit, and the default memory limit. */
int rru_load(const char *source, double seconds, size_t memory_bytes, rru_program **program);
int rru_load_file(const char *path, double seconds, size_t memory_bytes, rru_program **program);
void rru_program_free(rru_program *program);

/* Runs goals such as "sum(10^18, S)". The answer is a line "Name = value" for each variable, or
 * "true", with no final newline. `monitor` may be NULL, here and below. */
int rru_query(const rru_program *program, const char *goals, const rru_monitor *monitor,
              char **answer);
void rru_string_free(char *string);

/* Compiles the predicate "name" or "name/arity" as a function of its first `inputs` arguments. */
int rru_function_new(const rru_program *program, const char *name, size_t inputs,
                     rru_function **function);
void rru_function_free(rru_function *function);

/* Calls with machine integers. An output that does not fit is RRU_RUNTIME_ERROR: use rru_query for
 * big integers, lists and other terms. */
int rru_call_i64(const rru_function *function, const int64_t *inputs, size_t input_count,
                 int64_t *outputs, size_t output_count, const rru_monitor *monitor);
int rru_call_u64(const rru_function *function, const uint64_t *inputs, size_t input_count,
                 uint64_t *outputs, size_t output_count, const rru_monitor *monitor);

/* Cancelling stops every call under the monitor, running or yet to start, with RRU_LIMIT. */
rru_monitor *rru_monitor_new(void);
void rru_monitor_cancel(const rru_monitor *monitor);
void rru_monitor_free(rru_monitor *monitor);

#ifdef __cplusplus
}
#endif

#endif
