package controller

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/pkg/capacity"
)

// Metrics are the product's own Prometheus metrics.
type Metrics struct {
	waiting                  *prometheus.GaugeVec
	replans                  *prometheus.CounterVec
	extender                 *prometheus.HistogramVec
	planWait, bindWait, pass prometheus.Histogram
	shards, excess           prometheus.Histogram

	mutex   sync.Mutex
	reasons map[cluster.Key]string
}

// NewMetrics registers the metrics.
func NewMetrics(registry prometheus.Registerer, ledger *capacity.Ledger) *Metrics {
	with := promauto.With(registry)
	histogram := func(name, help string, buckets []float64) prometheus.Histogram {
		return with.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
	}
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "splittable_reserved_cpu_cores", Help: "CPU planned for shards whose pods are not bound yet.",
	}, func() float64 { return float64(ledger.ReservedMilliCPU()) / 1000 })
	return &Metrics{
		reasons: map[cluster.Key]string{},
		waiting: with.NewGaugeVec(prometheus.GaugeOpts{
			Name: "splittable_waiting_tasks", Help: "Tasks that wait for room, by reason.",
		}, []string{"reason"}),
		replans: with.NewCounterVec(prometheus.CounterOpts{
			Name: "splittable_replans_total", Help: "Shards or plans given up and placed again, by cause.",
		}, []string{"cause"}),
		extender: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "splittable_extender_request_seconds", Help: "Time to answer the scheduler, by verb.", Buckets: prometheus.ExponentialBuckets(0.0001, 2, 17),
		}, []string{"verb"}),
		planWait: histogram("splittable_plan_wait_seconds", "Time from needing room to having a plan.", prometheus.ExponentialBuckets(0.125, 2, 20)),
		bindWait: histogram("splittable_bind_wait_seconds", "Time from having a plan to having all its pods bound.", prometheus.ExponentialBuckets(0.125, 2, 14)),
		pass:     histogram("splittable_planning_pass_seconds", "Time that one planning pass takes.", prometheus.ExponentialBuckets(0.001, 2, 16)),
		shards:   histogram("splittable_task_shards", "Shards per task, at each plan.", prometheus.ExponentialBuckets(1, 2, 11)),
		excess: histogram("splittable_plan_excess_shards", "How far the largest shard count of a task's batch is above its lower bound, at each plan.",
			[]float64{0, 1, 2, 4, 8, 16, 64}),
	}
}

// ObserveExtender records the time that one of the scheduler's calls took.
func (m *Metrics) ObserveExtender(verb string, took time.Duration) {
	m.extender.WithLabelValues(verb).Observe(took.Seconds())
}

// setWaiting counts a task under a reason, or under none if that is empty.
func (m *Metrics) setWaiting(key cluster.Key, reason string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if earlier, waited := m.reasons[key]; waited {
		m.waiting.WithLabelValues(earlier).Dec()
		delete(m.reasons, key)
	}
	if reason != "" {
		m.waiting.WithLabelValues(reason).Inc()
		m.reasons[key] = reason
	}
}
