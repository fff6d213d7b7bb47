package autoscaler

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/plannertest"
	"splittable.dev/splittable/internal/planner/preemption"
	"splittable.dev/splittable/internal/taskstatus"
)

func amount(text string) *resource.Quantity { return new(resource.MustParse(text)) }

func atMost(cpu string) plannertest.Edit {
	return func(one *task) { one.Spec.Shards.MaxCPU = amount(cpu) }
}

func equal(one *task) { one.Spec.Shards.Equal = true }

func TestWhatIsAskedFor(t *testing.T) {
	type edits = []plannertest.Edit
	awaitingKueue := func(one *task) {
		taskstatus.SetCondition(one, v1alpha1.ConditionAdmitted, false, "Pending", "", plannertest.Now)
	}
	for name, tc := range map[string]struct {
		cores, quota int
		edits        edits
		want         string
	}{
		"one node if that may do":        {cores: 96, want: "96"},
		"even shares of a large task":    {cores: 301, want: "100 100 101"},
		"no share above maxCPU":          {cores: 100, edits: edits{atMost("40")}, want: "33 33 34"},
		"no more shares than maxCount":   {cores: 300, edits: edits{plannertest.InOnePiece}, want: "300"},
		"equal shares":                   {cores: 130, edits: edits{equal, atMost("60")}, want: "26 26 26 26 26"},
		"devices":                        {cores: 40, edits: edits{plannertest.GPUs(20)}, want: "6 7 7"},
		"a flexible task's whole size":   {cores: 96, edits: edits{plannertest.AtLeast(10)}, want: "96"},
		"or what its quota allows":       {cores: 96, quota: 37, edits: edits{plannertest.AtLeast(10)}, want: "37"},
		"or what its limits allow":       {cores: 96, edits: edits{plannertest.AtLeast(10), atMost("40"), plannertest.InOnePiece}, want: "40"},
		"all of a quota":                 {cores: 96, quota: 96, want: "96"},
		"nothing beyond a quota":         {cores: 96, quota: 95, want: "none"},
		"nothing if it fits":             {cores: 4, want: "none"},
		"nothing until Kueue admits it":  {cores: 96, edits: edits{awaitingKueue}, want: "none"},
		"nothing if its minimum is free": {cores: 96, edits: edits{plannertest.AtLeast(4)}, want: "none"},
	} {
		t.Run(name, func(t *testing.T) {
			c := plannertest.New(t, 4)
			if tc.quota > 0 {
				c.SetQuota(0, tc.quota)
			}
			if got := newScene(t, c, tc.cores, tc.edits...).open().shares(); got != tc.want {
				t.Errorf("got %q, want %q", got, tc.want)
			}
		})
	}
}

func TestTwoTasksDoNotAskForTheSameQuota(t *testing.T) {
	c := plannertest.New(t)
	c.SetQuota(0, 10)
	c.Submit("first", 6, asking)
	decisions := newScene(t, c, 6).pass()
	if first, second := decisions[0].Wait, decisions[1].Wait; first.ScaleUp.Share != 6000 ||
		second.ScaleUp.Share != 0 || second.Reason != v1alpha1.ReasonQuotaExceeded {
		t.Errorf("got %+v and %+v", *first, *second)
	}
}

func TestTheNewRoomGoesToTheTaskThatAsked(t *testing.T) {
	c := plannertest.New(t, 3, 3, 3)
	c.Submit("rival", 12, plannertest.Priority(100))
	s := newScene(t, c, 16, atMost("8")).open()
	expect := func(when, want string) {
		t.Helper()
		if got := plannertest.Outline(s.pass()); got != want {
			t.Errorf("%s: got %q, want %q", when, got, want)
		}
	}
	expect("before any node", "InsufficientCapacity; InsufficientCapacity")
	first := s.join(8)
	expect("before the scheduler has seen a node", "InsufficientCapacity; ScalingUp")
	s.bind(0, first)
	expect("with a node that the scraps would complete", "InsufficientCapacity; ScalingUp")
	s.bind(1, s.join(8))
	expect("with both nodes", "InsufficientCapacity; n3=8 n4=8")
}

func TestAHandover(t *testing.T) {
	for name, tc := range map[string]struct {
		edit plannertest.Edit
		want string
	}{
		"counts the placeholders' quota as free": {func(*task) {}, "n0=8 n1=8"},
		"counts their host ports as free":        {plannertest.WithHostPort, "n0=8 n1=8"},
		"counts their devices as free":           {plannertest.GPUs(16), "n0=8 n1=8"},
		"still needs the required topology":      {plannertest.InOneRack, "ScalingUp"},
	} {
		t.Run(name, func(t *testing.T) {
			c := plannertest.New(t)
			s := newScene(t, c, 16, tc.edit, func(one *task) {
				if one.Spec.Devices == nil {
					atMost("8")(one)
				}
			}).open()
			for i := range 2 {
				node := s.join(8)
				node.Labels[plannertest.Rack], node.Status.Allocatable[plannertest.GPU] = fmt.Sprint(i), *amount("8")
				s.bind(i, node)
			}
			c.SetQuota(16, 16)
			if got := plannertest.Outline(s.pass()); got != tc.want {
				t.Errorf("got %q, want %q", got, tc.want)
			}
		})
	}
}

func TestAQuotaThatIsLoweredWithdrawsARequest(t *testing.T) {
	for hard, want := range map[int]string{16: "16", 15: "none"} {
		c := plannertest.New(t)
		s := newScene(t, c, 16).open()
		c.SetQuota(16, hard)
		if got := s.open().shares(); got != want {
			t.Errorf("under a quota of %d: got %q, want %q", hard, got, want)
		}
	}
}

func TestAQuotaThatDoesNotCountPlaceholdersIsNotCredited(t *testing.T) {
	c := plannertest.New(t)
	s := newScene(t, c, 16).open()
	s.bind(0, s.join(16))
	c.SetQuota(16, 16)
	c.Quotas[0].Spec.Scopes = []corev1.ResourceQuotaScope{corev1.ResourceQuotaScopeNotTerminating}
	if got := plannertest.Outline(s.pass()); got != "QuotaExceeded" {
		t.Errorf("got %q", got)
	}
}

func TestATaskWithResourceClaimsSaysWhyItDoesNotAsk(t *testing.T) {
	s := newScene(t, plannertest.New(t, 4), 8, plannertest.WithResourceClaim).open()
	if s.expectShares("with claims", "none"); !strings.Contains(s.Wait.Message, "resourceClaims") {
		t.Errorf("got %q", s.Wait.Message)
	}
}

func TestATaskThatWillPreemptDoesNotAsk(t *testing.T) {
	c := plannertest.New(t, 8)
	c.Run("low", 8)
	c.Submit("new", 8, asking, plannertest.Priority(10))
	in := Input{Input: c.Input(), Options: defaults, Tentative: func(*task) bool { return false }}
	decisions, err := Plan(t.Context(), in, func(ctx context.Context, rest planner.Input) ([]planner.Decision, error) {
		decisions, options := c.Plan(rest), preemption.Options{Enabled: true, MinRunTime: 2 * time.Hour}
		return decisions, preemption.Revise(ctx, rest, decisions, options, func(*task) bool { return true })
	})
	if err != nil || decisions[0].Wait.ScaleUp.Share != 0 {
		t.Errorf("got %+v and %v", decisions, err)
	}
}

func TestTasksWhosePlaceholdersShareANodeAreHandedOverTogether(t *testing.T) {
	c := plannertest.New(t)
	var scenes []*scene
	for i := range 2 * maxHandovers {
		scenes = append(scenes, newScene(t, c, 2, func(one *task) {
			one.Name = fmt.Sprint("t", i)
			one.UID = types.UID(one.Name)
		}).open())
	}
	node := scenes[0].join(4 * maxHandovers)
	for _, s := range scenes {
		s.bind(0, node)
	}
	c.Submit("rival", 1)
	for done := 0; done < len(scenes); done += maxHandovers {
		decisions := scenes[0].pass()
		for i, decision := range decisions[:maxHandovers] {
			if decision.Plan == nil {
				t.Fatalf("after %d handovers: got %q", done, plannertest.Outline(decisions))
			}
			decision.Apply(scenes[done+i].task, plannertest.Now)
		}
		if decisions[len(decisions)-1].Wait == nil {
			t.Fatal("another task got the placeholders' room")
		}
		c.Pods[done].DeletionTimestamp = new(metav1.NewTime(plannertest.Now))
	}
}

func TestATerminatingPlaceholderIsNotHandedOver(t *testing.T) {
	s := newScene(t, plannertest.New(t), 8).open()
	s.bind(0, s.join(8))
	s.Cluster.Pods[0].DeletionTimestamp = new(metav1.NewTime(s.Now))
	if decisions := s.pass(); decisions[0].Wait == nil {
		t.Errorf("got %q", plannertest.Outline(decisions))
	}
}
