package kueue

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// Describe says where a task's quota comes from.
func Describe(admission *v1alpha1.KueueAdmission) string {
	text := "ClusterQueue " + admission.ClusterQueue
	if len(admission.Flavors) > 0 {
		text += " (flavor " + strings.Join(admission.Flavors, ", ") + ")"
	}
	return text
}

// waitf is the wait for admission from a queue, with a detail that may be empty.
func waitf(queue, format string, args ...any) *taskstatus.Wait {
	wait := taskstatus.Waitf(v1alpha1.ReasonWaitingForKueue, "the task waits in Kueue's LocalQueue %s", queue)
	if detail := fmt.Sprintf(format, args...); detail != "" {
		wait.Message += ": " + detail
	}
	return wait
}

func unsupported(why string) *taskstatus.Wait {
	return &taskstatus.Wait{Reason: v1alpha1.ReasonKueueUnsupported, Message: why}
}

// explain says what a task without quota waits for.
func explain(task *v1alpha1.SplittableTask, o Observed) *taskstatus.Wait {
	queue, w := o.queueOf(task), o.Workload
	switch {
	case o.WriteError != "":
		return waitf(queue, "%s", o.WriteError)
	case w == nil:
		return waitf(queue, "")
	case !w.Spec.Active && w.Annotations[refusalAnnotation] != "":
		return unsupported(w.Annotations[refusalAnnotation])
	case !w.Spec.Active:
		return waitf(queue, "%s; to queue it again, set spec.active of Workload %s to true",
			cmp.Or(evictionMessage(w), "its Workload is deactivated"), w.Name)
	case w.Status.RequeueState.RequeueAt != nil:
		return waitf(queue, "%s; Kueue queues it again at %s",
			cmp.Or(evictionMessage(w), "it backs off"), w.Status.RequeueState.RequeueAt.UTC().Format(time.RFC3339))
	case w.is(conditionQuotaReserved) && !w.is(conditionEvicted):
		return waitf(queue, "it has quota%s", pendingChecks(w))
	case w.is(conditionQuotaReserved):
		return waitf(queue, "%s", evictionMessage(w))
	}
	message := w.condition(conditionQuotaReserved).Message
	if strings.Contains(message, "insufficient") && o.Profile != nil && costsPerShard(o.Profile) && w.podSet().Count > 1 {
		message += fmt.Sprintf("; the template's own requests count once for each of the %d shards that the task "+
			"could get, so a lower shards.maxCount asks for less", w.podSet().Count-w.reclaimable())
	}
	return waitf(queue, "%s", message)
}

func evictionMessage(w *Workload) string {
	if !w.is(conditionEvicted) {
		return ""
	}
	return w.condition(conditionEvicted).Message
}

func pendingChecks(w *Workload) string {
	var text strings.Builder
	for _, check := range w.Status.AdmissionChecks {
		if check.State == "Ready" {
			continue
		}
		fmt.Fprintf(&text, ", and admission check %s is %s", check.Name, check.State)
		if check.Message != "" {
			fmt.Fprintf(&text, " (%s)", check.Message)
		}
	}
	return text.String()
}
