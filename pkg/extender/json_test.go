package extender

import (
	"encoding/json"
	"reflect"
	"regexp"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// FuzzJSONAgreesWithTheLibrary compares what is read and written by hand with encoding/json and the upstream types.
func FuzzJSONAgreesWithTheLibrary(f *testing.F) {
	for _, names := range []string{`[]`, `[""]`, `["a","b"]`, `["a", "b"]`, `["a\",\"b"]`, `[",",","]`, `["\u00e9","é"]`, `["a",null,"b"]`, `["a"],"x":["b"]`} {
		for _, head := range []string{`{"Pod":{}`, `{`, `{"Pod":{"a":1`, `{"nodenames":["z"],"Pod":{"spec":{"priority":1}}`} {
			f.Add([]byte(head+`,"NodeNames":`+names+`}`), uint8(1))
		}
	}
	f.Add(encode(f, byName(newPod("p", 4), "a", "b", "c")), uint8(0b100100))
	f.Add([]byte(`{"Pod":{},"Nodes":{"items":[{"metadata":{"name":"a"}},{"metadata":{"name":"b"},"spec":{"podCIDR":"c"}}]}}`), uint8(1))
	f.Add([]byte(`{"Pod":{"spec":{"overhead":{"cpu":1e1},"resources":{"limits":{"memory":"1Gi"}},`+
		`"initContainers":[{"restartPolicy":"Always","resources":{"requests":{"cpu":"5m"}}}]}},"NodeNames":["a"]}`), uint8(0))
	f.Fuzz(func(t *testing.T, body []byte, verdictBits uint8) {
		expectShortcutDecodesAsUsual(t, body)
		var written, want string
		if err := json.Unmarshal(appendString(nil, string(body)), &written); err != nil ||
			json.Unmarshal(encode(t, string(body)), &want) != nil || written != want {
			t.Errorf("%q was written as %q: %v", body, written, err)
		}
		o, err := decodeOffer(body)
		var args extenderv1.ExtenderArgs
		if err != nil || longExponent.Match(body) || json.Unmarshal(body, &args) != nil {
			return
		}
		expectSameOffer(t, o, args)
		verdicts := make([]capacity.Verdict, len(o.names))
		for i := range verdicts {
			verdicts[i] = capacity.Verdict(verdictBits >> (i % 4 * 2) & 3)
		}
		expectSameResult(t, o, verdicts, args)
	})
}

// longExponent finds the quantities that the upstream types would take hours to parse.
var longExponent = regexp.MustCompile(`[\d.][eE][-+]?\d{3}`)

func expectShortcutDecodesAsUsual(t *testing.T, body []byte) {
	got, done := decodeAsTheSchedulerWrites(body)
	var want offerArgs
	if err := json.Unmarshal(body, &want); done && (err != nil || !reflect.DeepEqual(got, want)) {
		t.Errorf("got %+v; want %+v, %v", got, want, err)
	}
}

func expectSameOffer(t *testing.T, o offer, args extenderv1.ExtenderArgs) {
	var names []string
	if args.NodeNames != nil {
		names = *args.NodeNames
	} else {
		for _, node := range args.Nodes.Items {
			names = append(names, node.Name)
		}
	}
	// The scheduler asks only about pods that have yet to run.
	args.Pod.Status, args.Pod.Spec.NodeName = corev1.PodStatus{}, ""
	want := capacity.NewPod(args.Pod)
	if !slices.Equal(o.names, names) || !o.pod.Requests().Equal(want.Requests()) ||
		o.pod.Namespace != want.Namespace || o.pod.Name != want.Name || o.pod.UID != want.UID {
		t.Fatalf("read %+v for %q, want %+v for %q", o.pod, o.names, want, names)
	}
}

func expectSameResult(t *testing.T, o offer, verdicts []capacity.Verdict, args extenderv1.ExtenderArgs) {
	want := extenderv1.ExtenderFilterResult{FailedNodes: extenderv1.FailedNodesMap{}, FailedAndUnresolvableNodes: extenderv1.FailedNodesMap{}}
	if args.NodeNames != nil {
		want.NodeNames = &[]string{}
	} else {
		want.Nodes = &corev1.NodeList{Items: []corev1.Node{}}
	}
	for i, verdict := range verdicts {
		switch {
		case verdict != capacity.Admitted:
			want.FailedAndUnresolvableNodes[o.names[i]] = refusals[verdict]
		case args.NodeNames != nil:
			*want.NodeNames = append(*want.NodeNames, o.names[i])
		default:
			want.Nodes.Items = append(want.Nodes.Items, args.Nodes.Items[i])
		}
	}
	var got extenderv1.ExtenderFilterResult
	reply := filterResult(o, verdicts)
	if err := json.Unmarshal(reply, &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("wrote %s, want %s: %v", reply, encode(t, want), err)
	}
}
