package autoscaler

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/plannertest"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/capacity"
)

type task = v1alpha1.SplittableTask

var defaults = Options{Timeout: DefaultTimeout, Image: DefaultImage}

func asking(one *task) { one.Spec.ScaleUp = new(true) }

// scene is a cluster with one task that asks, and a clock.
type scene struct {
	*plannertest.Cluster
	Observed
	t    *testing.T
	task *task
}

func newScene(t *testing.T, c *plannertest.Cluster, cores int, edits ...plannertest.Edit) *scene {
	s := &scene{Cluster: c, t: t, task: c.Submit("asker", cores, append(edits, asking)...)}
	s.Observed = Observed{Now: plannertest.Now, Profile: c.Candidate(s.task).Profile, Pods: map[string]*corev1.Pod{}}
	return s
}

// open runs a pass, and opens the request that it advises.
func (s *scene) open() *scene {
	decisions := s.pass()
	s.Wait = decisions[len(decisions)-1].Wait
	s.advance(0)
	return s
}

func (s *scene) pass() []planner.Decision {
	s.t.Helper()
	in := Input{
		Input: s.Input(), Options: defaults, Placeholders: map[types.UID][]*capacity.Pod{},
		Tentative: func(*task) bool { return false },
	}
	for _, pod := range s.Cluster.Pods {
		if shard.IsPlaceholder(pod) {
			owner := types.UID(pod.Labels[v1alpha1.PlaceholderLabel])
			in.Placeholders[owner] = append(in.Placeholders[owner], capacity.NewPod(pod))
		}
	}
	decisions, err := Plan(s.t.Context(), in, planner.Plan)
	if err != nil {
		s.t.Fatal(err)
	}
	return decisions
}

func (s *scene) advance(by time.Duration) Outcome {
	s.Now = s.Now.Add(by)
	return Advance(s.task, s.Observed, defaults)
}

func (s *scene) pod(index int) *corev1.Pod {
	builder := Builder{Options: defaults, Task: s.task, Profile: s.Profile, Now: s.Now}
	return builder.Pod(s.task.Status.ScaleUp.Placeholders[index])
}

func (s *scene) join(cores int) *corev1.Node {
	node := s.AddNode(cores)
	node.CreationTimestamp = metav1.NewTime(s.Now)
	return node
}

func (s *scene) bind(index int, node *corev1.Node) {
	pod := s.pod(index)
	pod.UID, pod.Spec.NodeName = types.UID(pod.Name), node.Name
	s.Observed.Pods[pod.Name], s.Cluster.Pods = pod, append(s.Cluster.Pods, pod)
}

// shares lists those of the placeholders.
func (s *scene) shares() string {
	if !s.task.ScalingUp() {
		return "none"
	}
	var all []string
	split := sizing.SplitResourceOf(&s.task.Spec)
	for _, one := range shardsOf(s.task.Status.ScaleUp.Placeholders) {
		all = append(all, split.Format(split.ShareOf(one)))
	}
	return strings.Join(all, " ")
}
