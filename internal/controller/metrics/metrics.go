// Package metrics defines the product's own Prometheus metrics.
package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/pkg/capacity"
)

// Metrics is safe for concurrent use. The help text in [New] says what each field measures.
type Metrics struct {
	Leader                   prometheus.Gauge
	Replans                  *prometheus.CounterVec
	DroppedPlans             prometheus.Counter
	Preemptions              prometheus.Counter
	PlanWait, BindWait, Pass prometheus.Histogram
	Shards, ExcessShards     prometheus.Histogram
	ShardsToBound            prometheus.Histogram
	BetterCutWait, ScaleUp   *prometheus.HistogramVec

	extender *prometheus.HistogramVec
	waiting  *waitingTasks
}

// New registers the metrics.
func New(registry prometheus.Registerer, ledger *capacity.Ledger) *Metrics {
	with := promauto.With(registry)
	histogram := func(name, help string, buckets []float64) prometheus.Histogram {
		return with.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
	}
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "splittable_reserved_cpu_cores", Help: "CPU planned for shards whose pods are not bound yet.",
	}, func() float64 { return float64(ledger.ReservedMilliCPU()) / 1000 })
	waiting := &waitingTasks{tasks: map[types.UID]wait{}, reasons: map[string]bool{}}
	registry.MustRegister(waiting)
	return &Metrics{
		waiting: waiting,
		Leader: with.NewGauge(prometheus.GaugeOpts{
			Name: "splittable_leader", Help: "1 if this replica is the leader and has taken over, and otherwise 0.",
		}),
		extender: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "splittable_extender_request_seconds", Help: "Time to answer the scheduler, by verb.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 2, 17),
		}, []string{"verb"}),
		Replans: with.NewCounterVec(prometheus.CounterOpts{
			Name: "splittable_replans_total", Help: "Shards or plans given up and placed again, by cause.",
		}, []string{"cause"}),
		DroppedPlans: with.NewCounter(prometheus.CounterOpts{
			Name: "splittable_dropped_plans_total", Help: "Plans dropped because their capacity went during the pass.",
		}),
		Preemptions: with.NewCounter(prometheus.CounterOpts{
			Name: "splittable_preemptions_total", Help: "Tasks stopped to make room for one of higher priority.",
		}),
		PlanWait: histogram("splittable_plan_wait_seconds", "Time from needing a plan to having one.",
			prometheus.ExponentialBuckets(0.125, 2, 20)),
		BindWait: histogram("splittable_bind_wait_seconds", "Time from having a plan to having all its pods bound.",
			prometheus.ExponentialBuckets(0.125, 2, 14)),
		Pass: histogram("splittable_planning_pass_seconds", "Time that one planning pass takes.",
			prometheus.ExponentialBuckets(0.001, 2, 16)),
		Shards: histogram("splittable_task_shards", "Shards per task, at each plan.",
			prometheus.ExponentialBuckets(1, 2, 11)),
		ExcessShards: histogram("splittable_plan_excess_shards",
			"How far the largest shard count of a task's batch is above its lower bound, at each plan.",
			[]float64{0, 1, 2, 4, 8, 16, 64}),
		ShardsToBound: histogram("splittable_task_shards_to_bound_ratio",
			"A task's shards divided by the fewest that it could have if no other task ran, at its first plan.",
			[]float64{1, 1.25, 1.5, 2, 3, 5, 10, 30}),
		ScaleUp: with.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "splittable_scale_up_seconds",
			Help:    "Time that a request to the autoscaler was open, by how it ended.",
			Buckets: prometheus.ExponentialBuckets(1, 2, 13),
		}, []string{"outcome"}),
		BetterCutWait: with.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "splittable_better_cut_wait_seconds",
			Help:    "Time that a task waited for a cut with fewer shards, by whether it got one in time.",
			Buckets: prometheus.ExponentialBuckets(1, 2, 15),
		}, []string{"outcome"}),
	}
}

// ObserveExtender records the time that one of the scheduler's calls took.
func (m *Metrics) ObserveExtender(verb string, took time.Duration) {
	m.extender.WithLabelValues(verb).Observe(took.Seconds())
}
