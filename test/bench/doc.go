// Package bench holds the benchmarks. Each runs hence, as impl=hence, beside a
// baseline, as impl=base, so that scripts/bench.sh can print their ratio.
package bench
