package autoscaler

import (
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/lifecycle"
)

// Answer is what an autoscaler has said of some pods. It is zero if it has said nothing.
type Answer struct {
	// Accepted is true if a node is on its way for one of them.
	Accepted bool
	// Refusal is its reason to add no node for one of them.
	Refusal string
}

// Answers has the latest answer for each pod.
type Answers map[types.UID]Answer

// ReadAnswers finds what Karpenter and cluster-autoscaler say in events. Neither says it anywhere else.
func ReadAnswers(events []corev1.Event) Answers {
	answers, times := Answers{}, map[types.UID]time.Time{}
	for i := range events {
		event := &events[i]
		var answer Answer
		switch {
		case event.Reason == "Nominated", event.Reason == "TriggeredScaleUp":
			answer.Accepted = true
		// The scheduler has the same reason as Karpenter, with other words.
		case event.Reason == "NotTriggerScaleUp",
			event.Reason == "FailedScheduling" && strings.HasPrefix(event.Message, "Failed to schedule pod"):
			answer.Refusal = event.Message
		default:
			continue
		}
		pod, at := event.InvolvedObject.UID, lifecycle.LastSeen(event)
		// Events have times in whole seconds. In a tie, waiting is the safer guess.
		if earlier, known := times[pod]; !known || at.After(earlier) || at.Equal(earlier) && answer.Accepted {
			answers[pod], times[pod] = answer, at
		}
	}
	return answers
}

// For sums up the answers for some pods.
func (a Answers) For(pods []*corev1.Pod) (sum Answer) {
	for _, pod := range pods {
		answer := a[pod.UID]
		if sum.Accepted = sum.Accepted || answer.Accepted; sum.Refusal == "" {
			sum.Refusal = answer.Refusal
		}
	}
	return sum
}
