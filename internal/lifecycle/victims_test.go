package lifecycle

import (
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
)

// preempting is a scene whose plan has no pods yet, and waits for the task of another scene.
func preempting() *scene {
	s := starting()
	s.task.Name, s.task.UID, s.task.Status.Plan.Priority = "urgent", "urgent", 10
	s.task.Status.Victims = []v1alpha1.Victim{{UID: "task", Preemptions: 1}}
	for i := range s.task.Status.Shards {
		s.task.Status.Shards[i].PodUID = ""
	}
	clear(s.Pods)
	return s
}

func TestAVictimIsStoppedOnce(t *testing.T) {
	victim, preemptor := running(), preempting().task
	entry := preemptor.Status.Victims[0]
	if victim.Eviction = Preemption(victim.task, preemptor); victim.Eviction == nil || HasLeft(victim.task, entry) {
		t.Fatal("the running victim is not told to stop, or counts as gone")
	}
	victim.advance()
	if want := "Pending/Preempted [Terminating Terminating] 0 [p0:delete p1:delete]"; victim.String() != want {
		t.Errorf("got %s, want %s", victim, want)
	}
	if HasLeft(victim.task, entry) {
		t.Error("it counts as gone while its pods stop")
	}

	again := running().task
	again.Status.Preemptions = victim.task.Status.Preemptions
	if Preemption(again, preemptor) != nil || !HasLeft(again, entry) {
		t.Error("once it runs elsewhere, it is still taken for a victim")
	}
}

func TestAVictimLearnsOnlyNamesOfItsOwnNamespace(t *testing.T) {
	victim, preemptor := running().task, preempting().task
	if message := Preemption(victim, preemptor).Message; !strings.Contains(message, "task urgent") {
		t.Errorf("in one namespace: %s", message)
	}
	preemptor.Namespace = "secret"
	if message := Preemption(victim, preemptor).Message; strings.Contains(message, "urgent") || strings.Contains(message, "secret") {
		t.Errorf("across namespaces: %s", message)
	}
}

func TestTheStartDeadlineOfAPreemptor(t *testing.T) {
	s := preempting()
	s.pass(timings.StartDeadline - time.Second)
	if s.advance(); s.String() != "Starting/WaitingForVictims [Pending Pending] 0 []" {
		t.Fatalf("while its victim stops: %s", s)
	}
	s.StoppedVictims = sets.New[types.UID]("task")
	s.advance()
	s.pass(timings.StartDeadline - time.Second)
	if s.advance(); s.String() != "Starting [Pending Pending] 0 []" || len(s.task.Status.Victims) > 0 {
		t.Errorf("after its victim has stopped: %s, with victims %v", s, s.task.Status.Victims)
	}

	s = preempting()
	s.pass(timings.StartDeadline)
	s.advance()
	if s.String() != "Pending/StartTimeout [] 0 []" || len(s.task.Status.Victims) > 0 ||
		!strings.Contains(s.task.Status.Message, "waits for 1 task to stop") {
		t.Errorf("if its victim never stops: %s: %s, with victims %v", s, s.task.Status.Message, s.task.Status.Victims)
	}
}
