package report

import (
	"fmt"
	"slices"
	"strings"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/taskstatus"
)

// levelPlans is empty for a task without a topology or without shards.
func levelPlans(task *v1alpha1.SplittableTask) []v1alpha1.LevelPlan {
	if task.Status.Plan == nil || len(task.Status.Shards) == 0 {
		return nil
	}
	return task.Status.Plan.Topology
}

// domainsCell gives the domains that the task spans at each level, such as "1,3".
func domainsCell(task *v1alpha1.SplittableTask) string {
	var counts []string
	for _, level := range levelPlans(task) {
		counts = append(counts, count(level.Domains))
	}
	return strings.Join(counts, ",")
}

// topologyFacts has a line for each level.
func topologyFacts(task *v1alpha1.SplittableTask) (table text.Table) {
	topology := task.Spec.Topology
	if topology == nil {
		return nil
	}
	plans := levelPlans(task)
	for _, level := range topology.Levels {
		fact := level
		if level == topology.Required {
			fact += " (required)"
		}
		if i := slices.IndexFunc(plans, func(plan v1alpha1.LevelPlan) bool { return plan.Level == level }); i >= 0 {
			fact += fmt.Sprintf(": %s; most in one task: %d, lower bound: %d",
				taskstatus.Plural(int(plans[i].Domains), "domain"), plans[i].MaxDomains, plans[i].LowerBound)
		}
		table.Add("Topology:", fact)
	}
	return table
}

// domainSummary says for each level how near the placed tasks are to the fewest domains.
func domainSummary(placed []*v1alpha1.SplittableTask) (sentences []string) {
	var worst []v1alpha1.LevelPlan
	for _, task := range placed {
		for _, plan := range levelPlans(task) {
			i := slices.IndexFunc(worst, func(other v1alpha1.LevelPlan) bool { return other.Level == plan.Level })
			if i < 0 {
				i, worst = len(worst), append(worst, plan)
			}
			worst[i].MaxDomains = max(worst[i].MaxDomains, plan.MaxDomains)
			worst[i].LowerBound = max(worst[i].LowerBound, plan.LowerBound)
		}
	}
	for _, plan := range worst {
		quality := "no plan can do better"
		if plan.LowerBound < plan.MaxDomains {
			quality += " than " + count(plan.LowerBound)
		}
		sentences = append(sentences,
			fmt.Sprintf("Most domains of %s in one task: %d; %s.", text.Safe(plan.Level), plan.MaxDomains, quality))
	}
	return sentences
}
