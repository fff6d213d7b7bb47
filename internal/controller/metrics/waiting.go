package metrics

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/apimachinery/pkg/types"
)

var (
	waitingDesc = prometheus.NewDesc("splittable_waiting_tasks",
		"Tasks that wait for a plan, by reason.", []string{"reason"}, nil)
	longestWaitDesc = prometheus.NewDesc("splittable_longest_wait_seconds",
		"The longest time that any task has been waiting for a plan, by its present reason.", []string{"reason"}, nil)
)

// waitingTasks is a prometheus.Collector, since a wait grows longer without any event.
type waitingTasks struct {
	mutex sync.Mutex
	tasks map[types.UID]wait
	// reasons has every reason seen so far, so that its series fall to zero instead of ending.
	reasons map[string]bool
}

type wait struct {
	reason string
	since  time.Time
}

// SetWaiting counts a task as waiting for a reason, or not at all if that is empty.
// since is zero if the task's status does not say so yet.
func (m *Metrics) SetWaiting(task types.UID, reason string, since time.Time) {
	w := m.waiting
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if delete(w.tasks, task); reason != "" {
		w.tasks[task], w.reasons[reason] = wait{reason, since}, true
	}
}

func (w *waitingTasks) Describe(descriptions chan<- *prometheus.Desc) {
	descriptions <- waitingDesc
	descriptions <- longestWaitDesc
}

func (w *waitingTasks) Collect(samples chan<- prometheus.Metric) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	counts, longest := map[string]float64{}, map[string]float64{}
	for _, one := range w.tasks {
		if counts[one.reason]++; !one.since.IsZero() {
			longest[one.reason] = max(longest[one.reason], time.Since(one.since).Seconds())
		}
	}
	for reason := range w.reasons {
		samples <- prometheus.MustNewConstMetric(waitingDesc, prometheus.GaugeValue, counts[reason], reason)
		samples <- prometheus.MustNewConstMetric(longestWaitDesc, prometheus.GaugeValue, longest[reason], reason)
	}
}
