/* Embeds rru in a C program.
 *
 *   cargo build --release
 *   cc examples/host.c -Iinclude -Ltarget/release -lrru -o host
 *   LD_LIBRARY_PATH=target/release ./host
 */
#include <inttypes.h>
#include <rru.h>
#include <stdio.h>
#include <stdlib.h>

static const char RULES[] = "sum(0, 0).\n"
                            "sum(N, S) :- N > 0, M is N - 1, sum(M, T), S is T + N.\n";

static void expect(int wanted, int status) {
    if (status != wanted) {
        fprintf(stderr, "status %d, not %d: %s\n", status, wanted, rru_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    rru_program *program;
    expect(RRU_OK, rru_load(RULES, 60.0, 256 << 20, &program));

    /* A query takes and gives text, so its values may be of any size. */
    char *answer;
    expect(RRU_OK, rru_query(program, "sum(10^30, S)", NULL, &answer));
    puts(answer);
    rru_string_free(answer);

    /* An error leaves the program usable. */
    expect(RRU_FALSE, rru_query(program, "sum(-1, S)", NULL, &answer));
    expect(RRU_BAD_PROGRAM, rru_query(program, "sum(1, ", NULL, &answer));
    expect(RRU_BAD_PROGRAM, rru_query(program, NULL, NULL, &answer));
    expect(RRU_LIMIT, rru_query(program, "X is 3^(10^18)", NULL, &answer));
    expect(RRU_RUNTIME_ERROR, rru_query(program, "sum(ten, S)", NULL, &answer));
    puts(rru_last_error());

    /* A function takes and gives machine integers, and keeps its own code alive. */
    rru_function *sum;
    expect(RRU_OK, rru_function_new(program, "sum/2", 1, &sum));
    rru_program_free(program);
    int64_t n = 8192, total;
    expect(RRU_OK, rru_call_i64(sum, &n, 1, &total, 1, NULL));
    printf("sum(%" PRId64 ") = %" PRId64 "\n", n, total);

    uint64_t huge = UINT64_MAX, overflowing;
    expect(RRU_RUNTIME_ERROR, rru_call_u64(sum, &huge, 1, &overflowing, 1, NULL));

    /* Another thread would cancel the monitor while the call runs. */
    rru_monitor *monitor = rru_monitor_new();
    rru_monitor_cancel(monitor);
    expect(RRU_LIMIT, rru_call_i64(sum, &n, 1, &total, 1, monitor));

    rru_monitor_free(monitor);
    rru_function_free(sum);
    return total == 33558528 ? EXIT_SUCCESS : EXIT_FAILURE;
}
