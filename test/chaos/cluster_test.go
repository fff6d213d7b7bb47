package chaos

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/chaos/watcher"
	"splittable.dev/splittable/test/harness"
)

// cluster is a sandbox under watch.
type cluster struct {
	*sandbox.Sandbox
	setup
	kueueProcess *sandbox.Kueue
	upgraded     atomic.Bool

	proxy   *proxy
	kubelet *kubelet
	watcher *watcher.Watcher
	journal *os.File
	names   atomic.Int64
	// fresh has the gauges of a replica that has seen no fault, by whether it leads.
	fresh map[bool]watcher.Gauges

	mutex    sync.Mutex
	injected map[string]int
}

// startCluster runs the given binary, or the checkout's if that is empty. The
// context ends at the watcher's first objection, which is then its cause.
func startCluster(t *testing.T, s setup, extender string) (context.Context, *cluster) {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	c, dir := &cluster{setup: s, proxy: newProxy(), injected: map[string]int{}}, t.ArtifactDir()
	var err error
	c.journal, err = os.Create(filepath.Join(dir, "journal"))
	must(err)
	t.Cleanup(func() { must(c.journal.Close()) })
	options := sandbox.Options{
		Dir: dir, Set: releasedValues, Extender: extender, Intercept: c.proxy.intercept, SkipInstall: true, RollingUpdate: true,
		ExtraArgs: map[string][]string{"kube-apiserver": {"--watch-cache=false", "--etcd-compaction-interval=0"}},
	}
	if s.fromRelease {
		options = harness.Released(t, options)
	}
	c.Sandbox, err = sandbox.Start(t.Context(), options)
	must(err)
	t.Cleanup(c.Stop)
	must(c.administer(t.Context()))
	if s.kueue {
		must(c.installKueue(t.Context()))
	}
	must(c.install(t.Context(), options.Chart))
	c.watcher, err = watcher.New(t.Context(), c.Objects, c.journal, s.kueue)
	must(err)

	ctx, cancel := context.WithCancelCause(t.Context())
	c.kubelet = newKubelet(c.Objects)
	c.watcher.OnPod = func(pod *corev1.Pod, deleted bool) { c.kubelet.observe(ctx, pod, deleted) }
	var watching sync.WaitGroup
	watching.Go(func() { cancel(c.watcher.Run(ctx)) })
	watching.Go(func() { c.followDemand(ctx) })
	t.Cleanup(func() { watching.Wait(); c.kubelet.writes.Wait() })
	must(c.populate(ctx))
	return ctx, c
}

func (c *cluster) create(ctx context.Context, object client.Object) error {
	return persist(ctx, func() error { return client.IgnoreAlreadyExists(c.Objects.Create(ctx, object)) })
}

func (c *cluster) note(format string, args ...any) {
	_, _ = fmt.Fprintf(c.journal, "%s FAULT %s\n", time.Now().Format(watcher.TimeFormat), fmt.Sprintf(format, args...))
}

// inject tries a fault until it takes effect.
func (c *cluster) inject(ctx context.Context, d dice, f fault) error {
	c.note("next: %s", f.kind)
	if err := persist(ctx, func() error { return f.inject(c, ctx, d) }); err != nil {
		return fmt.Errorf("injecting %q: %w", f.kind, err)
	}
	c.note("done: %s", f.kind)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.injected[f.kind]++
	return nil
}

func (c *cluster) faultCount() (total int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, count := range c.injected {
		total += count
	}
	return total
}

func (c *cluster) summary() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d faults took effect; %+v; %d pods were OutOfcpu", c.faultCount(), c.watcher.Tally(), c.kubelet.rejected.Load())
	for _, kind := range slices.Sorted(maps.Keys(c.injected)) {
		fmt.Fprintf(&text, "\n%5d  %s", c.injected[kind], kind)
	}
	return text.String()
}

// evidence is the end of the journal and of the replicas' logs.
func (c *cluster) evidence() string {
	journal, err := os.ReadFile(c.journal.Name())
	if err != nil {
		return err.Error()
	}
	lines := strings.SplitAfter(string(journal), "\n")
	text := "the journal ends (-artifacts keeps all of it):\n" + strings.Join(lines[max(0, len(lines)-100):], "")
	for _, replica := range c.Replicas() {
		text += fmt.Sprintf("\n%s:\n%s\n", replica.Controller.Name, replica.Controller.Tail(15))
	}
	return text
}
