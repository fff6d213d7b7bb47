package reconciler

import (
	"context"
	"maps"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/internal/integration/autoscaler"
)

// An autoscaler answers only in events. Those of a namespace are listed once for all its
// tasks, and less often the longer a task's placeholders have waited.
const (
	firstAnswerDelay, longestAnswerDelay = time.Second, 10 * time.Second
	// answersLifetime is how long the last list serves if no newer one can be had.
	answersLifetime = 5 * time.Minute
	// answerEvents leaves out most of the events that no autoscaler wrote.
	answerEvents = "involvedObject.kind=Pod,source!=kubelet,reason!=Scheduled"
)

// answersByNamespace has the latest list of each namespace that has unbound placeholders.
type answersByNamespace struct {
	mutex sync.Mutex
	lists map[string]answerList
}

type answerList struct {
	answers autoscaler.Answers
	at      time.Time
}

func (a *answersByNamespace) get(namespace string) answerList {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.lists[namespace]
}

func (a *answersByNamespace) set(namespace string, list answerList) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.lists == nil {
		a.lists = map[string]answerList{}
	}
	maps.DeleteFunc(a.lists, func(_ string, old answerList) bool { return list.at.Sub(old.at) > answersLifetime })
	a.lists[namespace] = list
}

// answerFor returns what the autoscaler has said of the task's pending placeholders. If
// the events cannot be read, it counts as silent, which only makes the request slower.
func (r *reconcileState) answerFor(ctx context.Context, pending []*corev1.Pod, now time.Time) autoscaler.Answer {
	namespace := r.task.Namespace
	delay := min(max(now.Sub(r.task.Status.ScaleUp.SizedAt.Time)/4, firstAnswerDelay), longestAnswerDelay)
	r.again(now.Add(delay))
	list := r.answers.get(namespace)
	if now.Sub(list.at) < delay || !r.eventLists.TryAccept() {
		return list.answers.For(pending)
	}
	ctx, cancel := context.WithTimeout(ctx, eventsTimeout)
	defer cancel()
	events, err := r.Clients.Core.CoreV1().Events(namespace).List(ctx, metav1.ListOptions{FieldSelector: answerEvents})
	if err != nil {
		log.FromContext(ctx).Error(err, "Cannot read the autoscaler's events")
	} else {
		list.answers = autoscaler.ReadAnswers(events.Items)
	}
	r.answers.set(namespace, answerList{list.answers, now})
	return list.answers.For(pending)
}
