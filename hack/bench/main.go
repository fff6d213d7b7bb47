// Command bench measures Splittable beside its baselines, and prints the results
// as Markdown tables. docs/performance.md describes each benchmark.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

const benchmarkTimeout = 15 * time.Minute

type benchmark struct {
	name string
	run  func(*bench, context.Context) (table, error)
}

var benchmarks = []benchmark{
	{"apply", (*bench).apply},
	{"wide", (*bench).wide},
	{"kueue", (*bench).kueue},
	{"filter", (*bench).filter},
	{"ordinary", (*bench).ordinary},
	{"memory", (*bench).memory},
	{"memory-tasks", (*bench).memoryTasks},
	{"memory-live", (*bench).memoryLive},
	{"growth", (*bench).growth},
	{"growth-live", (*bench).growthLive},
	{"writes", (*bench).writes},
	{"replay", (*bench).replay},
	{"replay-time", (*bench).replayTime},
	{"gpus", (*bench).gpus},
}

// bench is what all benchmarks share.
type bench struct {
	trace workload.Trace
	scale float64
	qps   int
	// plot and logs are paths, or empty.
	plot, logs string
	// extender is the product's binary, and scratch a folder that ends with the run.
	extender, scratch string
}

func main() {
	log.SetFlags(log.Ltime)
	klog.SetLogger(logr.Discard())
	ctrllog.SetLogger(logr.Discard())
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	if address := os.Getenv(echoAddressVariable); address != "" {
		return serveEcho(ctx, address)
	}
	b, chosen, err := parseFlags()
	if err != nil {
		return err
	}
	if b.scratch, err = os.MkdirTemp("", "splittable-bench-"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	fmt.Printf("%d cores, %s/%s, %s; %s nodes; scale %g; clients limited to %d requests a second, bursts of %d\n",
		runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version(), b.trace.Source, b.scale, b.qps, b.burst())
	for _, one := range chosen {
		if failure := b.runOne(ctx, one); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", one.name, failure))
		}
		if ctx.Err() != nil {
			break
		}
	}
	return err
}

func parseFlags() (b *bench, chosen []benchmark, err error) {
	var names []string
	for _, one := range benchmarks {
		names = append(names, one.name)
	}
	b = &bench{trace: workload.Generated()}
	only := flag.String("run", strings.Join(names, ","), "The benchmarks to run.")
	data := flag.String("data", "",
		"A folder with openb_node_list_all_node.csv and openb_pod_list_default.csv. The default is a generated cluster.")
	flag.Float64Var(&b.scale, "scale", 1, "Shrinks every benchmark, from 0.02 to 1. The targets apply at 1.")
	flag.IntVar(&b.qps, "qps", 200,
		"The request limit of the controller, the schedulers, the Job controller and the baselines' clients. "+
			"Bursts are twice that.")
	flag.StringVar(&b.plot, "plot", "", "Where to write the replay's plot, as SVG.")
	flag.StringVar(&b.logs, "logs", "", "A folder that keeps the logs of the last sandbox.")
	flag.StringVar(&b.extender, "extender", "", "The binary to measure. The default is a build of the checkout.")
	flag.Parse()
	switch {
	case flag.NArg() > 0:
		return nil, nil, fmt.Errorf("unexpected argument %q: choose benchmarks with -run", flag.Arg(0))
	case !(b.scale >= 0.02 && b.scale <= 1):
		return nil, nil, errors.New("-scale must be from 0.02 to 1")
	case b.qps < 1:
		return nil, nil, errors.New("-qps must be at least 1")
	}
	for name := range strings.SplitSeq(*only, ",") {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, nil, fmt.Errorf("-run: no benchmark is named %q; choose from %s", name, strings.Join(names, ", "))
		}
		chosen = append(chosen, benchmarks[i])
	}
	if *data != "" {
		b.trace, err = workload.Load(*data)
	}
	return b, chosen, err
}

func (b *bench) runOne(ctx context.Context, one benchmark) error {
	ctx, cancel := context.WithTimeout(ctx, benchmarkTimeout)
	defer cancel()
	debug.FreeOSMemory()
	log.Println("running", one.name)
	started := time.Now()
	results, err := one.run(b, ctx)
	if err != nil {
		log.Println(one.name, "failed:", err)
		return err
	}
	fmt.Printf("\n## %s (took %s)\n\n%s", one.name, time.Since(started).Round(time.Second), results)
	return nil
}

// scaled shrinks a full-size count.
func (b *bench) scaled(count int) int { return max(1, int(float64(count)*b.scale)) }

func (b *bench) burst() int { return 2 * b.qps }

// binary builds the product on first use.
func (b *bench) binary(ctx context.Context) (string, error) {
	if b.extender != "" {
		return b.extender, nil
	}
	root, err := sandbox.Root()
	if err != nil {
		return "", err
	}
	path := filepath.Join(b.scratch, "extender")
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", path, "./cmd/extender")
	build.Dir, build.Env = root, append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the controller: %w\n%s", err, output)
	}
	b.extender = path
	return path, nil
}
