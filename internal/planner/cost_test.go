package planner

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
)

func requestingMany(prefix string, count int) edit {
	var pairs []string
	for i := range count {
		pairs = append(pairs, fmt.Sprintf("example.com/%s-%d", prefix, i), "1")
	}
	return requesting(pairs...)
}

// allocatedMiB bounds the memory that work needs at any moment.
func allocatedMiB(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return (after.TotalAlloc - before.TotalAlloc) >> 20
}

func TestATemplateTooLargeToPlanIsRefused(t *testing.T) {
	requiring := func(terms, values int) edit {
		return func(task *v1alpha1.SplittableTask) {
			term := corev1.NodeSelectorTerm{MatchExpressions: []corev1.NodeSelectorRequirement{{Values: repeated("v", values)}}}
			task.Spec.Template.Spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{
				RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
					NodeSelectorTerms: slices.Repeat([]corev1.NodeSelectorTerm{term}, terms),
				},
			}}
		}
	}
	for want, enlarge := range map[string]edit{
		"40000 different resources":   requestingMany("r", 40_000),
		"2000 terms and requirements": requiring(1000, 1),
		"50000 values":                requiring(1, 50_000),
		"5001 containers": func(task *v1alpha1.SplittableTask) {
			task.Spec.Template.Spec.InitContainers = make([]corev1.Container, 5000)
		},
		"5000 tolerations": func(task *v1alpha1.SplittableTask) {
			task.Spec.Template.Spec.Tolerations = make([]corev1.Toleration, 5000)
		},
	} {
		large := taskOf("1", enlarge)
		_, err := podcost.Probe(large, sizing.LimitRanges{}, "")
		// A webhook can make the same pod of a small template.
		in := inputOf(t, emptyNodes(repeated("4", 1000)...), taskOf("1"), taskOf("1"))
		var decisions []Decision
		used := allocatedMiB(func() {
			admitted := &corev1.Pod{Spec: large.Spec.Template.Spec}
			in.Waiting[0].Profile = podcost.NewProfile(in.Waiting[0].Task, sizing.LimitRanges{}, admitted)
			decisions = plan(t, in)
		})
		if refusal := podcost.Refusal(err); refusal == nil || !strings.Contains(refusal.Message, want) {
			t.Errorf("got %v, want a refusal that says %q", err, want)
		}
		if got := counts(decisions); got != "InvalidSpec; 1" || used > 16 {
			t.Errorf("%s: got %q, in %d MiB", want, got, used)
		}
	}
}

func TestResourcesThatNoNodeOffersTakeNoMemory(t *testing.T) {
	in := inputOf(t, emptyNodes(repeated("4", 1000)...))
	for i := range 300 {
		in.Waiting = append(in.Waiting, inputOf(t, nil, taskOf("1", requestingMany(fmt.Sprint(i), 60))).Waiting...)
	}
	// A column for each of the 18,000 names would take 137 MiB.
	if used := allocatedMiB(func() { plan(t, in) }); used > 48 {
		t.Errorf("the pass allocated %d MiB", used)
	}
}

// Each pair of tasks needs a rearrangement, and each rearrangement succeeds.
func TestSuccessfulRearrangementsSpendTheBudget(t *testing.T) {
	in := inputOf(t, emptyNodes("4", "5", "6", "7"),
		taskOf("4"), taskOf("4", onlyOn("n0")), taskOf("6"), taskOf("6", onlyOn("n2")))
	for steps, want := range map[budget]string{
		3 * quickSteps:     "1; 1; 1; 1",
		3 * quickSteps / 2: "1; 1; 1; InsufficientCapacity",
	} {
		p, decisions := newPass(in), make([]Decision, len(in.Waiting))
		p.fitter.budget = steps
		for i, candidate := range in.Waiting {
			p.consider(t.Context(), candidate, &decisions[i])
		}
		if p.closeBatch(t.Context()); counts(decisions) != want {
			t.Errorf("with %d steps: got %q, want %q", steps, counts(decisions), want)
		}
	}
}

// endingContext ends once it has been asked so many times.
type endingContext struct {
	context.Context
	checksLeft *int
}

func (c endingContext) Err() error {
	if *c.checksLeft--; *c.checksLeft < 0 {
		return context.Canceled
	}
	return nil
}

func TestAPassStopsWhenItsContextEnds(t *testing.T) {
	in := inputOf(t, emptyNodes("64"), slices.Repeat(tasks{taskOf("1")}, 50)...)
	checksLeft := 10
	decisions, err := Plan(endingContext{t.Context(), &checksLeft}, in)
	if !errors.Is(err, context.Canceled) || decisions != nil || checksLeft < -1 {
		t.Errorf("got %d decisions and %v, after %d more checks", len(decisions), err, -checksLeft-1)
	}
}

func TestLargeNodeRulesDelayOnlyTheirOwnKind(t *testing.T) {
	in := inputOf(t, emptyNodes("4", "4"),
		taskOf("1", onlyOn("n0")), taskOf("1", onlyOn("n1")), taskOf("1"), taskOf("1", onlyOn("n1"), inOtherNamespace))
	for _, large := range []int{0, 1, 3} {
		in.Waiting[large].Profile.NodeRuleSize = 50_000_000
	}
	if got := counts(plan(t, in)); got != "1; Queued; 1; 1" {
		t.Errorf("got %q", got)
	}
}
