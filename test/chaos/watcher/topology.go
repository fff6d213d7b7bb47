package watcher

import (
	"slices"
	"strings"
)

// checkTopology checks that all shards that have a node, finished ones too, are in one domain of the required level.
func (j *judge) checkTopology(task *taskRecord) *Violation {
	topology := task.Spec.Topology
	if topology == nil || topology.Required == "" {
		return nil
	}
	var domains []string
	for _, shard := range task.Status.Shards {
		if shard.Node == "" {
			continue
		}
		var values []string
		for _, level := range topology.Levels[:slices.Index(topology.Levels, topology.Required)+1] {
			values = append(values, j.nodes[shard.Node].labels[level])
		}
		if slices.Contains(values, "") {
			return violated(OutOfDomain, "task %s uses node %s, which is in no domain", task.Name, shard.Node)
		}
		domains = append(domains, strings.Join(values, "/"))
	}
	if len(slices.Compact(domains)) > 1 {
		return violated(OutOfDomain, "task %s requires one domain of %s, but spans %v", task.Name, topology.Required, domains)
	}
	return nil
}
