package capacity

import (
	"fmt"
	"runtime"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

const podsPerNode = 30

func nodeName(i int) string {
	return fmt.Sprintf("ip-10-0-%d-%d.eu-west-1.compute.internal", i/250, i%250)
}

// benchPod has names of the usual lengths, each in memory of its own as after
// decoding. One pod in twenty has a GPU.
func benchPod(i int, requests string) *Pod {
	if i%20 == 0 {
		requests += " example.com/gpu=1"
	}
	return pod(fmt.Sprintf("checkout-service-7d9f8c6b5d-%06d", i), requests, on(nodeName(i/podsPerNode)), func(p *corev1.Pod) {
		p.Namespace = fmt.Sprint("team-payments-", i%100)
		p.UID = types.UID(fmt.Sprintf("6f1c2a9e-3b7d-4c58-9a10-%012d", i))
	})
}

func loadedLedger(nodes int) *Ledger {
	l := NewLedger()
	for i := range nodes {
		n := node(nodeName(i), "cpu=96 memory=384Gi ephemeral-storage=1Ti example.com/gpu=8")
		n.Labels = map[string]string{}
		for label := range 15 {
			n.Labels[fmt.Sprint("topology.example.com/label-", label)] = fmt.Sprint("value-", i)
		}
		l.SetNode(n)
	}
	for i := range nodes * podsPerNode {
		l.SetPod(benchPod(i, "cpu=1 memory=2Gi"))
	}
	return l
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / (1 << 20)
}

func forSizes(b *testing.B, run func(b *testing.B, nodes int)) {
	for _, nodes := range []int{500, 5000} {
		b.Run(fmt.Sprintf("nodes=%d/pods=%d", nodes, nodes*podsPerNode), func(b *testing.B) { run(b, nodes) })
	}
}

// The larger ledger should take well under 100 MiB.
func BenchmarkLedgerMemory(b *testing.B) {
	forSizes(b, func(b *testing.B, nodes int) {
		var l *Ledger
		before := liveHeap()
		for b.Loop() {
			l = loadedLedger(nodes)
		}
		b.ReportMetric(liveHeap()-before, "live-MiB")
		runtime.KeepAlive(l)
	})
}

// An update should cost the same at both sizes.
func BenchmarkSetPod(b *testing.B) {
	forSizes(b, func(b *testing.B, nodes int) {
		l, sizes := loadedLedger(nodes), []*Pod{benchPod(1, "cpu=2"), benchPod(1, "cpu=3")}
		for i := 0; b.Loop(); i++ {
			l.SetPod(sizes[i%2])
		}
	})
}

func BenchmarkSnapshot(b *testing.B) {
	forSizes(b, func(b *testing.B, nodes int) {
		l := loadedLedger(nodes)
		for b.Loop() {
			l.Snapshot()
		}
	})
}
