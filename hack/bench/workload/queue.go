package workload

import (
	"fmt"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/taskstatus"
)

// Queue is a kind of waiting tasks. Each kind takes another path through the planner.
type Queue struct {
	Name string
	task func(name string, i int64) *v1alpha1.SplittableTask
}

// The kinds of queue. Sizes vary, so that few tasks can share an answer.
var (
	// Small tasks all fit, even 10,000 of them on 5,000 nodes.
	Small = Queue{"all fit", func(name string, i int64) *v1alpha1.SplittableTask { return Task(name, 1+i*7%24, 0) }}
	// Large tasks fill the cluster after some hundreds, and the rest wait.
	Large = Queue{"cluster fills", func(name string, i int64) *v1alpha1.SplittableTask {
		return Task(name, 50+i*37%1000, 0)
	}}
	// Limited tasks find enough free CPU, but not in as few shards as they allow.
	Limited = Queue{"maxCount refuses", func(name string, i int64) *v1alpha1.SplittableTask {
		task := Task(name, 600+i, 0)
		task.Spec.Shards.MaxCount = new(int32(4))
		return task
	}}
	// Hungry tasks find enough CPU but too little memory, each in a proportion of its own.
	Hungry = Queue{"memory refuses", func(name string, i int64) *v1alpha1.SplittableTask {
		task := Task(name, 1000, 0)
		task.Spec.Memory.Set((1<<20 + i) << 30)
		return task
	}}
	// Queues lists them all.
	Queues = []Queue{Small, Large, Limited, Hungry}
)

// Input is a planning pass in which count such tasks have waited for an hour.
// The caller adds the nodes.
func (q Queue) Input(count int) (planner.Input, error) {
	in := planner.Input{Now: time.Now(), StarvationWait: 5 * time.Minute}
	for i := range int64(count) {
		task := q.task(fmt.Sprint("task-", i), i)
		since := in.Now.Add(-time.Hour)
		taskstatus.SetCondition(task, v1alpha1.ConditionPlanned, false, v1alpha1.ReasonInsufficientCapacity, "", since)
		candidate, err := Candidate(task)
		if err != nil {
			return in, err
		}
		in.Waiting = append(in.Waiting, candidate)
	}
	return in, nil
}
