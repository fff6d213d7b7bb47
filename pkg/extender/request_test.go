package extender

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"
	"sigs.k8s.io/randfill"

	"splittable.dev/splittable/pkg/capacity"
)

var allVerbs = []string{"filter", "prioritize", "preempt", "bind"}

func expectError(t *testing.T, reply *httptest.ResponseRecorder, status int, part string) {
	t.Helper()
	var body extenderv1.ExtenderBindingResult
	if err := json.Unmarshal(reply.Body.Bytes(), &body); err != nil || reply.Code != status || !strings.Contains(body.Error, part) {
		t.Errorf("got %d %s, want %d with %q", reply.Code, reply.Body, status, part)
	}
}

func requesting(amount string) string {
	return `{"NodeNames":[],"Pod":{"spec":{"containers":[{"resources":{"requests":{"cpu":"` + amount + `"}}}]}}}`
}

var malformed = []struct{ verb, body, want string }{
	{"filter", ``, "unexpected end of JSON"},
	{"filter", `{"Pod":{},"NodeNames":[]} x`, "after top-level value"},
	{"filter", `null`, "Pod is required"},
	{"filter", `{"Pod":{}}`, "either Nodes or NodeNames is required"},
	{"filter", `{"Pod":{},"NodeNames":["a"],"Nodes":{"items":[{"metadata":{"name":"a"}}]}}`, "not both"},
	{"filter", `{"Pod":{},"NodeNames":[1]}`, "cannot unmarshal number"},
	{"filter", `{"Pod":{},"Nodes":{"items":[null]}}`, "no metadata.name"},
	{"filter", requesting("many"), `quantity "many"`},
	{"filter", requesting("1e-999999999"), "out of range"},
	{"prioritize", `{"NodeNames":["a"]}`, "Pod is required"},
	{"preempt", `[]`, "cannot unmarshal array"},
	{"preempt", `{}`, "Pod is required"},
	{"preempt", `{"Pod":{},"NodeNameToMetaVictims":{"a":{"Pods":[null]}}}`, "has no UID"},
	{"preempt", `{"Pod":{},"NodeNameToMetaVictims":{"a":null},"NodeNameToVictims":{"a":null}}`, "not both"},
	{"bind", `{"PodName":"p","PodNamespace":"default","Node":"open"}`, "PodUID"},
	{"bind", `{"PodName":1}`, "PodName"},
}

func TestMalformedRequestsGetAClearError(t *testing.T) {
	f := newFixture(t, Config{ServeBind: true})
	for _, tc := range malformed {
		expectError(t, f.post(tc.verb, []byte(tc.body)), http.StatusBadRequest, tc.want)
	}
	expectError(t, f.post("score", nil), http.StatusNotFound, "unknown verb")
	expectError(t, newFixture(t, Config{}).post("bind", nil), http.StatusNotFound, "does not serve bind")
	reply := httptest.NewRecorder()
	f.ServeHTTP(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/filter", nil))
	expectError(t, reply, http.StatusMethodNotAllowed, "POST")
}

func TestBodiesAreCapped(t *testing.T) {
	f := newFixture(t, Config{ServeBind: true})
	for verb, length := range map[string]int64{"filter": maxListBody + 1, "bind": -1} {
		body := strings.NewReader(strings.Repeat(" ", maxBindBody+1))
		request, reply := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/"+verb, body), httptest.NewRecorder()
		request.ContentLength = length
		f.ServeHTTP(reply, request)
		expectError(t, reply, http.StatusRequestEntityTooLarge, "larger than")
	}
}

func TestNoAnswersBeforeSync(t *testing.T) {
	var observed []string
	f := newFixture(t, Config{
		ServeBind: true,
		Synced:    func() bool { return false },
		Observe:   func(verb string, _ time.Duration) { observed = append(observed, verb) },
	})
	pod := f.add("p", 1, "")
	offer := encode(t, byName(pod, "open"))
	expectError(t, f.post("filter", offer), http.StatusOK, notSynced)
	expectError(t, f.post("prioritize", offer), http.StatusServiceUnavailable, notSynced)
	expectError(t, f.post("preempt", offer), http.StatusServiceUnavailable, notSynced)
	expectError(t, f.post("bind", encode(t, bindingOf(pod, "open"))), http.StatusOK, notSynced)
	f.post("made-up", nil)
	if f.store.pods["p"].Spec.NodeName != "" || !slices.Equal(observed, allVerbs) {
		t.Errorf("the pod is on %q, and the verbs observed are %v", f.store.pods["p"].Spec.NodeName, observed)
	}
}

// Every field of the pod is filled, so this fails if a new release of the
// counting rules reads one that podView leaves out.
func TestPodViewCountsLikeTheWholePod(t *testing.T) {
	filler := randfill.NewWithSeed(1).NilChance(0.3).NumElements(0, 2).Funcs(
		func(*metav1.FieldsV1, randfill.Continue) {}, // Random bytes are not JSON.
		func(list *corev1.ResourceList, c randfill.Continue) {
			*list = corev1.ResourceList{}
			for _, name := range []corev1.ResourceName{"cpu", "memory", "hugepages-2Mi", "example.com/gpu"} {
				if c.Bool() {
					(*list)[name] = *resource.NewMilliQuantity(c.Int63n(1e6), resource.DecimalSI)
				}
			}
		},
		func(policy *corev1.ContainerRestartPolicy, _ randfill.Continue) {
			*policy = corev1.ContainerRestartPolicyAlways
		},
	)
	for range 200 {
		pod := newPod("p", 0)
		filler.Fill(&pod.Spec)
		pod.Spec.NodeName = ""
		got, err := decodeOffer(encode(t, byName(pod)))
		if err != nil {
			t.Fatal(err)
		}
		if want := capacity.Footprint(pod); !got.pod.Requests().Equal(want) {
			t.Fatalf("got %+v, want %+v for %s", got.pod.Requests(), want, encode(t, pod))
		}
	}
}

func TestTheSchedulersRequestsTakeTheShortcut(t *testing.T) {
	if _, done := decodeAsTheSchedulerWrites(encode(t, byName(newPod("p", 1), "a", "b"))); !done {
		t.Error("the request went the long way")
	}
}

func FuzzHandlers(f *testing.F) {
	pod := newPod("p", 4)
	for _, tc := range malformed {
		f.Add([]byte(tc.body))
	}
	f.Add(encode(f, byName(pod, "guarded", "open")))
	f.Add(encode(f, byObject(newPod("shard", 7), "guarded", "open")))
	f.Add(encode(f, bindingOf(pod, "guarded")))
	f.Add(encode(f, bindingOf(pod, "open")))
	f.Add(encode(f, extenderv1.ExtenderPreemptionArgs{Pod: pod, NodeNameToVictims: map[string]*extenderv1.Victims{"guarded": {Pods: []*corev1.Pod{pod}}}}))
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, serveBind := range []bool{true, false} {
			served := newFixture(t, Config{ServeBind: serveBind})
			served.add("p", 4, "")
			for _, verb := range allVerbs {
				reply := served.post(verb, body)
				if !json.Valid(reply.Body.Bytes()) || reply.Code >= http.StatusInternalServerError {
					t.Fatalf("%s answered %d %s", verb, reply.Code, reply.Body)
				}
				if verb == "filter" && reply.Code == http.StatusOK {
					expectEachNodeAnswered(t, body, reply.Body.Bytes())
				}
			}
			if served.ledger.ReservedMilliCPU() != 7000 || served.store.pods["p"].Spec.NodeName == "guarded" {
				t.Error("the request took the reserved room")
			}
		}
	})
}

func expectEachNodeAnswered(t *testing.T, request, reply []byte) {
	var asked, answered struct {
		NodeNames                  []string
		FailedAndUnresolvableNodes map[string]string
	}
	if json.Unmarshal(request, &asked) != nil {
		return
	}
	if err := json.Unmarshal(reply, &answered); err != nil {
		t.Fatal(err)
	}
	passed := slices.DeleteFunc(asked.NodeNames, func(name string) bool { return answered.FailedAndUnresolvableNodes[name] != "" })
	if !slices.Equal(passed, answered.NodeNames) {
		t.Errorf("%s is no answer to %s", reply, request)
	}
}
