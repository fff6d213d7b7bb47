package autoscaler

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/plannertest"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

func (s *scene) expectShares(when, want string) {
	s.t.Helper()
	if got := s.shares(); got != want {
		s.t.Fatalf("%s: got %q, want %q", when, got, want)
	}
}

func (s *scene) expectFailure(part string) {
	s.t.Helper()
	s.expectShares("after the failure", "none")
	if wait := Explain(s.task, s.Observed, defaults); wait.Reason != v1alpha1.ReasonScaleUpFailed || !strings.Contains(wait.Message, part) {
		s.t.Fatalf("got %s: %s", wait.Reason, wait.Message)
	}
}

func TestARequestThatNothingAnswers(t *testing.T) {
	s := newScene(t, plannertest.New(t), 4).open()
	if next := s.advance(29 * time.Second).NextCheck; next != s.Now.Add(time.Second) {
		t.Errorf("the next check is at %v", next)
	}
	s.expectShares("at first", "4")
	s.advance(time.Second)
	s.expectShares("after 30 s", "2 2")
	s.advance(30 * time.Second)
	s.advance(119 * time.Second)
	s.expectShares("at the smallest size", "1 1 1 1")
	if outcome := s.advance(time.Second); outcome.Ending != Failed || outcome.Took != 3*time.Minute {
		t.Errorf("got %+v", outcome)
	}
	s.expectFailure("no autoscaler answered, even for 4 placeholders of 1 CPU")

	for _, minutes := range []int{5, 10, 20, 40, 40} {
		s.advance(time.Duration(minutes)*time.Minute - time.Second)
		s.expectShares("during the back-off", "none")
		s.advance(time.Second)
		s.expectShares("after the back-off", "4")
		s.advance(DefaultTimeout)
	}
	s.task.Generation++
	s.advance(0)
	s.expectShares("after an edit", "4")
}

func TestARefusalShrinksOnlyThePlaceholdersWithoutANode(t *testing.T) {
	s := newScene(t, plannertest.New(t), 200, func(one *task) { one.Spec.Shards.MaxCount = new(int32(5)) }).open()
	s.Answer.Refusal = "no such machine"
	s.advance(0)
	s.expectShares("after one refusal", "50 50 50 50")
	s.bind(0, s.join(64))
	s.advance(0)
	s.expectShares("with one node", "50 37 38 37 38")
	s.advance(0)
	s.expectFailure("the autoscaler refused even 4 placeholders of up to 38 CPU: no such machine")
	if useless := Useless(s.task, s.Observed.Pods); len(useless) != 1 {
		t.Errorf("%d pods are to be deleted, want the bound one", len(useless))
	}
}

func TestAnAcceptedRequestWaitsForItsNodes(t *testing.T) {
	s := newScene(t, plannertest.New(t), 200).open()
	s.Answer = Answer{Accepted: true, Refusal: "the other one does not fit"}
	s.advance(DefaultTimeout - time.Second)
	s.expectShares("while nodes are on their way", "100 100")
	s.advance(time.Second)
	s.expectFailure("no node came for 2 placeholders of 100 CPU within 15m0s")
}

func TestAFlexibleTaskStartsWithWhatCame(t *testing.T) {
	s := newScene(t, plannertest.New(t), 200, plannertest.AtLeast(50)).open()
	s.bind(0, s.join(110))
	if got := plannertest.Outline(s.pass()); got != "ScalingUp" {
		t.Errorf("while more may come: got %q", got)
	}
	s.advance(DefaultTimeout)
	if got := plannertest.Outline(s.pass()); got != "n0=110" {
		t.Errorf("once no more will: got %q", got)
	}
}

func TestPlaceholdersThatAreOfNoUseAreGivenUp(t *testing.T) {
	s := newScene(t, plannertest.New(t), 8).open()
	s.bind(0, s.join(8))
	// A new leader may find them bound only after the timeout.
	s.advance(2 * DefaultTimeout)
	s.expectShares("before the planner had its turn", "8")
	s.AllBoundSince, s.Wait = s.Now, &taskstatus.Wait{Reason: v1alpha1.ReasonScalingUp, Message: "a volume is elsewhere"}
	s.advance(30 * time.Second)
	s.expectFailure("does not fit there: a volume is elsewhere")
}

func TestARefusedPlaceholder(t *testing.T) {
	s := newScene(t, plannertest.New(t), 8).open()
	s.Refusal = &taskstatus.Wait{Reason: v1alpha1.ReasonQuotaExceeded, Message: "exceeded quota"}
	s.advance(29 * time.Second)
	s.expectShares("while a quota may lag", "8")
	s.Refusal = &taskstatus.Wait{Reason: v1alpha1.ReasonAdmissionRefused, Message: "no images from there"}
	s.advance(0)
	s.expectFailure("a placeholder was refused: no images from there")
}

func TestEveryRequestAddsUpAndKeepsToTheLimits(t *testing.T) {
	requests := 0
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 2))
		cores := 1 + random.IntN(600)
		limit := func(one *task) {
			one.Spec.Memory = resource.NewQuantity(1<<20+random.Int64N(1<<40), resource.BinarySI)
			one.Spec.Shards.MaxCount, one.Spec.Shards.Equal = new(1+random.Int32N(400)), random.IntN(3) == 0
			if random.IntN(3) == 0 {
				plannertest.GPUs(1 + random.Int32N(64))(one)
				return
			}
			one.Spec.Shards.MinCPU = resource.NewQuantity(1+random.Int64N(8), resource.DecimalSI)
			one.Spec.Shards.MaxCPU = resource.NewQuantity(8+random.Int64N(200), resource.DecimalSI)
		}
		c := plannertest.New(t)
		spec := c.Submit("probe", cores, limit)
		if _, err := podcost.Probe(spec, sizing.LimitRanges{}, ""); err != nil {
			continue
		}
		s := newScene(t, plannertest.New(t), cores, func(one *task) { one.Spec = spec.Spec }).open()
		rules := s.Profile.Rules
		for s.Answer.Refusal = "no"; s.task.ScalingUp(); s.advance(0) {
			var sum sizing.Size
			all := shardsOf(s.task.Status.ScaleUp.Placeholders)
			for _, one := range all {
				size := rules.SizeOf(one)
				if sum = sum.Plus(size); size.Share < rules.Min || size.Share > rules.Max || size.Share%rules.Step != 0 ||
					rules.Equal && size.Share != rules.SizeOf(all[0]).Share {
					t.Fatalf("seed %d: %s breaks %+v", seed, s.shares(), rules)
				}
			}
			if requests++; sum != rules.SizeFor(rules.Total) || len(all) > min(rules.MaxCount, mostPlaceholders) {
				t.Fatalf("seed %d: %d placeholders add up to %+v under %+v", seed, len(all), sum, rules)
			}
		}
	}
	if requests < 1000 {
		t.Errorf("only %d requests were checked", requests)
	}
}

func TestReadAnswers(t *testing.T) {
	event := func(second int, reason, message string) corev1.Event {
		return corev1.Event{
			InvolvedObject: corev1.ObjectReference{UID: "pod"}, Reason: reason, Message: message,
			LastTimestamp: metav1.NewTime(plannertest.Now.Add(time.Duration(second) * time.Second)),
		}
	}
	const karpenterRefuses, autoscalerRefuses = "Failed to schedule pod, no instance type", "pod didn't trigger scale-up"
	for name, tc := range map[string]struct {
		events []corev1.Event
		want   Answer
	}{
		"the scheduler":              {[]corev1.Event{event(0, "FailedScheduling", "0/3 nodes are available")}, Answer{}},
		"Karpenter accepts":          {[]corev1.Event{event(0, "Nominated", "")}, Answer{Accepted: true}},
		"cluster-autoscaler accepts": {[]corev1.Event{event(0, "TriggeredScaleUp", "")}, Answer{Accepted: true}},
		"cluster-autoscaler refuses": {[]corev1.Event{event(0, "NotTriggerScaleUp", autoscalerRefuses)}, Answer{Refusal: autoscalerRefuses}},
		"the latest counts": {
			[]corev1.Event{event(9, "FailedScheduling", karpenterRefuses), event(0, "Nominated", "")}, Answer{Refusal: karpenterRefuses},
		},
	} {
		pods := []*corev1.Pod{{ObjectMeta: metav1.ObjectMeta{UID: "silent"}}, {ObjectMeta: metav1.ObjectMeta{UID: "pod"}}}
		if got := ReadAnswers(tc.events).For(pods); got != tc.want {
			t.Errorf("%s: got %+v, want %+v", name, got, tc.want)
		}
	}
}

func TestAStuckPlaceholderDoesNotBarTheNextRequest(t *testing.T) {
	s := newScene(t, plannertest.New(t), 8).open()
	s.bind(0, s.join(8))
	stuck := s.Cluster.Pods[0]
	stuck.DeletionTimestamp = new(metav1.NewTime(s.Now))
	s.task.Generation++
	s.advance(0)
	if next := s.advance(stuckAfter - time.Second).NextCheck; !next.Equal(s.Now.Add(time.Second)) {
		t.Errorf("the next check is at %v", next)
	}
	s.expectShares("while the pod may still end", "none")
	s.advance(time.Second)
	if s.expectShares("once it is stuck", "8"); s.pod(0).Name == stuck.Name {
		t.Error("the new placeholder has the stuck one's name")
	}
}
