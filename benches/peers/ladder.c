/* The five-place mass-action ladder, simulated by code written for this one net.
 * usage: ladder TOKENS TIME RUNS; prints the mean of the top place, its standard error, the firings and seconds. */
#include "baseline.h"

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    const int tokens = atoi(argv[1]);
    const double horizon = atof(argv[2]);
    const long runs = atol(argv[3]);
    static const int from[8] = {0, 1, 2, 3, 1, 2, 3, 4}, to[8] = {1, 2, 3, 4, 0, 1, 2, 3};
    double sum = 0, squares = 0, started = seconds();
    long firings = 0;
    for (long run = 0; run < runs; run++) {
        int p[5] = {tokens, 0, 0, 0, 0};
        for (double time = 0;; firings++) {
            double sums[8], total = 0;
            for (int t = 0; t < 8; t++) sums[t] = total += (t < 4 ? 0.5 : 1.0) * p[from[t]];
            time += exponential() / total;
            if (time > horizon) break;
            const double target = uniform() * total;
            int chosen = 0;
            for (int t = 0; t < 7; t++) chosen += sums[t] <= target;
            p[from[chosen]]--;
            p[to[chosen]]++;
        }
        sum += p[4];
        squares += (double)p[4] * p[4];
    }
    return report(sum, squares, runs, firings, started);
}
