package extender

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"

	"splittable.dev/splittable/pkg/capacity"
)

// An offer is a filter or prioritize request: a pod, and nodes for it.
type offer struct {
	pod   *capacity.Pod
	names []string
	// objects are the nodes as they were sent. It is nil if only names were.
	objects []nodeObject
}

// decodeOffer reads an extenderv1.ExtenderArgs. These calls hold up the
// scheduler's serial cycle, so it builds only the parts that are used.
func decodeOffer(body []byte) (offer, error) {
	var args struct {
		Pod       *podView
		Nodes     *struct{ Items []nodeObject }
		NodeNames *nodeNames
	}
	if err := json.Unmarshal(body, &args); err != nil {
		return offer{}, err
	}
	pod, err := args.Pod.record()
	switch {
	case err != nil:
		return offer{}, err
	case args.NodeNames != nil && args.Nodes != nil && len(args.Nodes.Items) > 0:
		return offer{}, errors.New("give either Nodes or NodeNames, not both")
	case args.NodeNames != nil:
		return offer{pod: pod, names: *args.NodeNames}, nil
	case args.Nodes == nil:
		return offer{}, errors.New("either Nodes or NodeNames is required")
	}
	o := offer{pod: pod, objects: append([]nodeObject{}, args.Nodes.Items...)}
	for _, node := range o.objects {
		o.names = append(o.names, node.name)
	}
	return o, nil
}

// A nodeObject is kept as it came. The scheduler goes on to score the objects
// that filter returns, so no field may be lost, not even one newer than our types.
type nodeObject struct {
	name string
	raw  []byte
}

// UnmarshalJSON implements [json.Unmarshaler].
func (n *nodeObject) UnmarshalJSON(data []byte) error {
	var node struct{ Metadata struct{ Name string } }
	if err := json.Unmarshal(data, &node); err != nil {
		return err
	}
	if node.Metadata.Name == "" {
		return errors.New("a node in Nodes has no metadata.name")
	}
	n.name, n.raw = node.Metadata.Name, bytes.Clone(data)
	return nil
}

type nodeNames []string

// UnmarshalJSON cuts a list as the scheduler writes it out of one string, with
// no allocation per name. Any other list goes the usual way.
func (n *nodeNames) UnmarshalJSON(data []byte) error {
	inner, opens := strings.CutPrefix(string(data), `["`)
	inner, closes := strings.CutSuffix(inner, `"]`)
	if opens && closes {
		names := make([]string, 0, strings.Count(inner, ",")+1)
		for name := range strings.SplitSeq(inner, `","`) {
			if !plain(name) {
				return json.Unmarshal(data, (*[]string)(n))
			}
			names = append(names, name)
		}
		*n = names
		return nil
	}
	return json.Unmarshal(data, (*[]string)(n))
}
