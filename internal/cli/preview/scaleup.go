package preview

import (
	"context"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/planner"
)

// planAndAsk adds to the reason of each task with spec.scaleUp what it would ask the autoscaler for.
func (q *Queue) planAndAsk(ctx context.Context, input planner.Input) ([]planner.Decision, error) {
	isRefused := func(task *v1alpha1.SplittableTask) bool { return q.refused[task] != nil }
	decisions, err := autoscaler.Plan(ctx, autoscaler.Input{Input: input, Tentative: isRefused}, q.planAndPreempt)
	for i, decision := range decisions {
		task, rules := input.Waiting[i].Task, input.Waiting[i].Profile.Rules
		switch wait := decision.Wait; {
		case wait == nil:
		case wait.ScaleUp.Share > 0:
			wait.Message += "; it would ask the autoscaler for nodes, at first with " +
				autoscaler.DescribeFirstRequest(task, rules, wait.ScaleUp.Share)
		case wait.Reason == v1alpha1.ReasonScalingUp:
			wait.Message = "it has asked the autoscaler for nodes"
		}
	}
	return decisions, err
}
