package picture

import (
	"fmt"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/cli/preview"
)

// Group is the nodes of one domain that are drawn. Without levels, one group with no name has them all.
type Group struct {
	Name string
	// Numbers totals the domain's nodes, drawn or not, except the excluded ones.
	Numbers string
	Nodes   []*Node

	domain preview.Domain
}

// groups keeps the order of the nodes, and orders the groups by their first node.
func (p *Picture) groups(nodes []*Node) []*Group {
	type sum struct{ total, free int64 }
	sums := map[string]sum{}
	for _, node := range p.Nodes {
		if name := node.Domain.String(); node.Excluded == "" {
			sums[name] = sum{arith.Add(sums[name].total, node.Total), arith.Add(sums[name].free, node.Free)}
		}
	}
	var groups []*Group
	byName := map[string]*Group{}
	for _, node := range nodes {
		name := node.Domain.String()
		if byName[name] == nil {
			numbers := fmt.Sprintf("%s of %s free", p.view.Format(sums[name].free), p.view.Format(sums[name].total))
			byName[name] = &Group{Name: name, Numbers: numbers, domain: node.Domain}
			groups = append(groups, byName[name])
		}
		byName[name].Nodes = append(byName[name].Nodes, node)
	}
	return groups
}

// sortedGroups orders the groups along the topology.
func (p *Picture) sortedGroups(nodes []*Node) []*Group {
	groups := p.groups(nodes)
	slices.SortFunc(groups, func(a, b *Group) int { return a.domain.Compare(b.domain) })
	return groups
}
