package watcher

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

// TimeFormat is the format of the times in the journal's lines.
const TimeFormat = "15:04:05.000"

// event is one write to etcd.
type event struct {
	revision uint64
	object   client.Object
	deleted  bool
	seen     time.Time
}

func (e event) String() string {
	var line strings.Builder
	fmt.Fprintf(&line, "%s %d ", e.seen.Format(TimeFormat), e.revision)
	switch object := e.object.(type) {
	case *corev1.Node:
		fmt.Fprintf(&line, "node %s taints=%d", object.Name, len(object.Spec.Taints))
	case *corev1.Pod:
		fmt.Fprintf(&line, "pod %s uid=%.4s node=%s %s %s gates=%d finalizers=%d",
			object.Name, object.UID, object.Spec.NodeName,
			object.Status.Phase, object.Status.Reason, len(object.Spec.SchedulingGates), len(object.Finalizers))
	case *v1alpha1.SplittableTask:
		fmt.Fprintf(&line, "task %s uid=%.4s %s %s", object.Name, object.UID, object.Status.Phase, object.Status.Reason)
		for _, victim := range object.Status.Victims {
			fmt.Fprintf(&line, " victim=%.4s/%d", victim.UID, victim.Preemptions)
		}
		for _, s := range object.Status.Shards {
			fmt.Fprintf(&line, " {%s uid=%.4s node=%s cpu=%s %s %s}",
				s.Pod, s.PodUID, s.Node, &s.CPU, span{s.Start, s.End}, s.Phase)
		}
	case *unstructured.Unstructured:
		w := newWorkload(object)
		fmt.Fprintf(&line, "workload %s evicted=%t quota=%s", w.Name, w.is("Evicted"), w.quota())
	}
	if e.deleted {
		line.WriteString(" DELETED")
	} else if e.object.GetDeletionTimestamp() != nil {
		line.WriteString(" deleting")
	}
	return line.String()
}

// merger puts the events of several watches in the order of their writes. This works
// only if one etcd stores all resources, since resourceVersions are then its revisions.
type merger struct {
	// reached has each watch's latest revision.
	reached []uint64
	pending []event
}

func newMerger(streams int, start uint64) *merger {
	return &merger{reached: slices.Repeat([]uint64{start}, streams)}
}

// frontier is the revision up to which every watch has delivered its events.
func (m *merger) frontier() uint64 { return slices.Min(m.reached) }

// add takes a watch's next event, and returns the pending events up to the frontier, in order.
func (m *merger) add(stream int, e event) []event {
	m.reached[stream] = e.revision
	m.pending = slices.Insert(m.pending, m.countUpTo(e.revision), e)
	count := m.countUpTo(m.frontier())
	due := m.pending[:count:count]
	m.pending = m.pending[count:]
	return due
}

func (m *merger) countUpTo(revision uint64) int {
	count, _ := slices.BinarySearchFunc(m.pending, revision+1, func(e event, revision uint64) int {
		return cmp.Compare(e.revision, revision)
	})
	return count
}
