package planner

import (
	"errors"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
)

func boundsOf(item corev1.LimitRangeItem) sizing.LimitRanges {
	return sizing.NewLimitRanges([]corev1.LimitRange{{Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{item}}}})
}

func TestLimitRangesBoundTheShares(t *testing.T) {
	limit := func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.Containers[0].Resources = corev1.ResourceRequirements{Requests: list("cpu", "1"), Limits: list("cpu", "2")}
	}
	sidecar := func(task *v1alpha1.SplittableTask) {
		spec := &task.Spec.Template.Spec
		spec.Containers = append(spec.Containers, corev1.Container{Name: "sidecar", Resources: corev1.ResourceRequirements{Limits: list("cpu", "3")}})
	}
	for name, test := range map[string]struct {
		item        corev1.LimitRangeItem
		task        *v1alpha1.SplittableTask
		least, most int64
	}{
		"cpu":              {corev1.LimitRangeItem{Type: "Container", Min: list("cpu", "1500m"), Max: list("cpu", "6")}, taskOf("16"), 2000, 6000},
		"the base is paid": {corev1.LimitRangeItem{Type: "Container", Min: list("cpu", "3"), Max: list("cpu", "6")}, taskOf("16", limit), 2000, 4000},
		"memory":           {corev1.LimitRangeItem{Type: "Container", Min: list("memory", "5Gi"), Max: list("memory", "9Gi")}, taskOf("16", withMemory("32Gi")), 3000, 4000},
		"the whole pod":    {corev1.LimitRangeItem{Type: "Pod", Max: list("cpu", "10")}, taskOf("16", limit, sidecar), 1000, 5000},
		"below one core":   {corev1.LimitRangeItem{Type: "Container", Max: list("cpu", "500m")}, taskOf("16"), 100, 500},
	} {
		if got := candidateIn(t, boundsOf(test.item), test.task).Profile.Rules; got.Min != test.least || got.Max != test.most {
			t.Errorf("%s: shares from %d to %d, want from %d to %d", name, got.Min, got.Max, test.least, test.most)
		}
	}
}

func TestProbeRefusesWhatNoClusterCouldRun(t *testing.T) {
	tight := boundsOf(corev1.LimitRangeItem{Type: "Container", Max: list("cpu", "8")})
	for want, task := range map[string]*v1alpha1.SplittableTask{
		`no container named "other"`:            taskOf("1", func(task *v1alpha1.SplittableTask) { task.Spec.Container = "other" }),
		"7 CPU cannot be cut into shares":       taskOf("7", limited(v1alpha1.ShardLimits{MinCPU: amount("4"), MaxCPU: amount("6")})),
		"that takes 3 shards of at most 8 (the": taskOf("20", limited(v1alpha1.ShardLimits{MaxCount: new(int32(2))})),
		"LimitRange leaves no room for a share": taskOf("1", requesting("cpu", "9")),
	} {
		if _, err := podcost.Probe(task, tight, ""); podcost.Refusal(err) == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}

func TestRefusalTellsLastingErrorsFromPassingOnes(t *testing.T) {
	forbidden := func(text string) error { return apierrors.NewForbidden(corev1.Resource("pods"), "p", errors.New(text)) }
	for _, test := range []struct {
		err  error
		want string
	}{
		{forbidden("exceeded quota: q"), v1alpha1.ReasonQuotaExceeded},
		{forbidden("violates PodSecurity"), v1alpha1.ReasonAdmissionRefused},
		{apierrors.NewBadRequest("denied by a webhook"), v1alpha1.ReasonAdmissionRefused},
		{apierrors.NewTooManyRequests("busy", 1), ""},
		{errors.New("connection reset"), ""},
		{nil, ""},
	} {
		got := ""
		if wait := podcost.Refusal(test.err); wait != nil {
			got = wait.Reason
		}
		if got != test.want {
			t.Errorf("%v: got %q, want %q", test.err, got, test.want)
		}
	}
}
