package autoscaler

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/plannertest"
	"splittable.dev/splittable/pkg/capacity"
)

func TestAPlaceholderRequestsWhatAShardWouldAndRunsNothingOfIt(t *testing.T) {
	s := newScene(t, plannertest.New(t), 8, plannertest.GPUs(4), plannertest.OnlyOn("n9"), func(one *task) {
		one.Spec.Memory, one.Spec.Template.Labels = amount("16Gi"), map[string]string{"app": "served"}
		spec := &one.Spec.Template.Spec
		spec.Containers[0].Command, spec.PriorityClassName = []string{"work"}, "urgent"
		spec.InitContainers = []corev1.Container{{
			Name: "proxy", Image: "proxy", RestartPolicy: new(corev1.ContainerRestartPolicyAlways),
			Resources: corev1.ResourceRequirements{Requests: plannertest.List("cpu", "500m")},
		}}
		spec.Volumes = []corev1.Volume{{Name: "key", VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{}}}}
	}).open()
	pod := s.pod(0)
	want := capacity.FromList(plannertest.List("cpu", "8500m", "memory", "16Gi", plannertest.GPU, "4", "pods", "1"))
	if got := capacity.Footprint(pod); !got.Equal(want) {
		t.Errorf("it requests %+v, want %+v", got, want)
	}
	spec := pod.Spec
	got := fmt.Sprint(pod.Labels, spec.NodeSelector, spec.Containers[0].Command, spec.Volumes, spec.SchedulingGates, pod.Finalizers,
		spec.InitContainers[0].Image == DefaultImage, " ", spec.PriorityClassName, " ", *spec.ActiveDeadlineSeconds)
	if want := "map[splittable.dev/placeholder-for:asker] map[kubernetes.io/hostname:n9] [] [] [] [] true splittable-placeholder 960"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func describeTerms(terms []corev1.PodAffinityTerm) (described []string) {
	for _, term := range terms {
		described = append(described, term.TopologyKey+" "+metav1.FormatLabelSelector(term.LabelSelector))
	}
	return described
}

func TestWhatATemplateSaysOfItsShardsHoldsForItsPlaceholders(t *testing.T) {
	const own = "splittable.dev/placeholder-for=asker"
	term := func(key, app string) corev1.PodAffinityTerm {
		return corev1.PodAffinityTerm{TopologyKey: key, LabelSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"app": app}}}
	}
	spec := newScene(t, plannertest.New(t), 8, func(one *task) {
		one.Spec.Template.Labels = map[string]string{"app": "own"}
		one.Spec.Topology = &v1alpha1.Topology{Levels: []string{"zone", "rack", "switch"}, Required: "rack"}
		one.Spec.Template.Spec.Affinity = &corev1.Affinity{
			PodAffinity:     &corev1.PodAffinity{RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{term("region", "own"), term("region", "db")}},
			PodAntiAffinity: &corev1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{term("host", "own")}},
		}
	}).open().pod(0).Spec
	near := spec.Affinity.PodAffinity
	got := [][]string{
		describeTerms(near.RequiredDuringSchedulingIgnoredDuringExecution),
		describeTerms([]corev1.PodAffinityTerm{near.PreferredDuringSchedulingIgnoredDuringExecution[0].PodAffinityTerm}),
		describeTerms(spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution),
	}
	want := [][]string{{"region " + own, "region app=db", "zone " + own, "rack " + own}, {"switch " + own}, {"host app=own", "host " + own}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestAReplacementAsksForItsPeersDomain(t *testing.T) {
	s := newScene(t, plannertest.New(t), 16, plannertest.InOneRack, func(one *task) {
		one.Status.Plan = &v1alpha1.Plan{}
		one.Status.Shards = []v1alpha1.Shard{
			{Index: 0, CPU: *amount("6"), End: 6000, Phase: v1alpha1.ShardWaiting},
			{Index: 1, CPU: *amount("10"), Start: 6000, End: 16000, Phase: v1alpha1.ShardRunning, Node: "n0", Topology: "r7"},
		}
	}).open()
	if s.expectShares("for one lost shard", "6"); s.pod(0).Spec.NodeSelector[plannertest.Rack] != "r7" {
		t.Errorf("the selector is %v", s.pod(0).Spec.NodeSelector)
	}
}

func TestNamesAreValidForTheLongestTaskName(t *testing.T) {
	s := newScene(t, plannertest.New(t), 8, func(one *task) { one.Name = strings.Repeat("a-", 126) + "z" }).open()
	if errs := append(validation.IsDNS1123Label(TimerName(s.task)), validation.IsDNS1123Subdomain(s.pod(0).Name)...); len(errs) > 0 {
		t.Error(errs)
	}
}
