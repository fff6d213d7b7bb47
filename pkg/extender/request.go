package extender

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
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

// offerArgs is the part of an extenderv1.ExtenderArgs that is used. The scheduler
// waits for these calls, one pod at a time, so nothing else is decoded.
type offerArgs struct {
	Pod       *podView
	Nodes     *struct{ Items []nodeObject }
	NodeNames *[]string
}

func decodeOffer(body []byte) (offer, error) {
	args, done := decodeAsTheSchedulerWrites(body)
	if !done {
		if err := json.Unmarshal(body, &args); err != nil {
			return offer{}, err
		}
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

// decodeAsTheSchedulerWrites reads a body that ends in a compact list of plain
// names, which is most of it, without sending that list through encoding/json.
// If what comes before makes a whole object, the list is that object's last field.
func decodeAsTheSchedulerWrites(body []byte) (offerArgs, bool) {
	const opening, separator, closing = `,"NodeNames":["`, `","`, `"]}`
	body, closes := bytes.CutSuffix(body, []byte(closing))
	if !closes {
		return offerArgs{}, false
	}
	head, list, opens := bytes.Cut(body, []byte(opening))
	if !opens {
		return offerArgs{}, false
	}
	names := strings.Split(string(list), separator)
	var args offerArgs
	if slices.ContainsFunc(names, needsEscaping) ||
		json.Unmarshal(append(slices.Clip(head), '}'), &args) != nil || args.Pod == nil {
		return offerArgs{}, false
	}
	args.NodeNames = &names
	return args, true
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
