package lifecycle

import (
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/taskstatus"
)

func TestEviction(t *testing.T) {
	eviction := &taskstatus.Wait{Reason: "MadeRoom", Message: "another task needs the nodes"}
	for recovery, stopped := range map[v1alpha1.Recovery]string{
		v1alpha1.RecoveryShard: "Pending/MadeRoom [Succeeded Waiting] 0 [p0:release p1:release]",
		v1alpha1.RecoveryTask:  "Pending/MadeRoom [] 0 [p0:release p1:release]",
	} {
		t.Run(string(recovery), func(t *testing.T) {
			s := running()
			s.task.Spec.Recovery, s.task.Spec.BackoffLimit = recovery, new(int32(0))
			s.exit("p0", 0)
			s.Eviction = eviction
			if replans := len(s.advance().Replans) + len(s.advance().Replans); replans != 1 {
				t.Errorf("an eviction that is observed twice was counted %d times", replans)
			}
			want := "Pending/MadeRoom [Succeeded Terminating] 0 [p0:release p1:delete]"
			if s.String() != want || taskstatus.NeedsPlan(s.task) {
				t.Fatalf("got %s, want %s and no plan yet", s, want)
			}

			// A new leader knows of the eviction only from status.
			s.Eviction = nil
			s.delete("p1", 30)
			s.pass(time.Second)
			s.exit("p1", 143)
			s.advance()
			if s.String() != stopped || !taskstatus.NeedsPlan(s.task) || s.task.Status.RetryAfter != nil {
				t.Fatalf("got %s, want %s and a plan at once", s, stopped)
			}

			planner.Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonQueued}}.Apply(s.task, s.Now)
			s.advance()
			evicted := meta.FindStatusCondition(s.task.Status.Conditions, v1alpha1.ConditionEvicted)
			if evicted == nil || evicted.Message != eviction.Message {
				t.Errorf("while the task waits, its Evicted condition is %v", evicted)
			}

			shards := []v1alpha1.Shard{{Index: int32(max(0, len(s.task.Status.Shards)-1)), Phase: v1alpha1.ShardPending}}
			planner.Decision{Plan: &v1alpha1.Plan{}, Shards: shards}.Apply(s.task, s.Now)
			if meta.FindStatusCondition(s.task.Status.Conditions, v1alpha1.ConditionEvicted) != nil {
				t.Error("the Evicted condition outlives the next plan")
			}
		})
	}
}

func TestEvictionSparesATaskThatHasJustSucceeded(t *testing.T) {
	s := running()
	s.exit("p0", 0)
	s.exit("p1", 0)
	s.Eviction = &taskstatus.Wait{Reason: "MadeRoom"}
	if s.advance(); s.task.Status.Phase != v1alpha1.PhaseSucceeded {
		t.Errorf("got %s", s)
	}
}
