package capacity

import "testing"

func TestPodsShareEqualRequests(t *testing.T) {
	a, b := pod("a", "cpu=1 example.com/gpu=1", on("n")), pod("b", "cpu=1 example.com/gpu=1", on("n"))
	if a.requests != b.requests {
		t.Error("equal requests are kept twice")
	}
	for _, requests := range []string{"cpu=1", "cpu=1 example.com/gpu=2", "cpu=1 example.com/fpga=1", "memory=1000 example.com/gpu=1"} {
		if other := pod("c", requests); other.Requests().Equal(a.Requests()) {
			t.Errorf("a pod that requests %s counts as %v", requests, other.Requests())
		}
	}
}

func TestTheZeroPodHasNoNodeAndNoRequests(t *testing.T) {
	if p := new(Pod); p.Node() != "" || !p.Requests().Equal(Resources{}) {
		t.Errorf("it is on %q with %v", p.Node(), p.Requests())
	}
}
