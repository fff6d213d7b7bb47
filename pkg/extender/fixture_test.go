package extender

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// podStore stands in for the API server, to inject the faults that a real one
// does not show on demand. The end-to-end tests use the real one.
type podStore struct {
	corev1client.PodInterface

	mu      sync.Mutex
	pods    map[string]*corev1.Pod
	patched []string
	// nominations has the nominated node after each patch of a status.
	nominations []string
	// Each error fails its kind of call. With loseReply, a binding is made first.
	getErr, listErr, patchErr, bindErr error
	loseReply                          bool
}

func (s *podStore) Pods(string) corev1client.PodInterface { return s }

func (s *podStore) with(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

func (s *podStore) Get(_ context.Context, name string, _ metav1.GetOptions) (*corev1.Pod, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.getErr == nil && s.pods[name] == nil {
		return nil, apierrors.NewNotFound(corev1.Resource("pods"), name)
	}
	return s.pods[name].DeepCopy(), s.getErr
}

func (s *podStore) List(context.Context, metav1.ListOptions) (*corev1.PodList, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var list corev1.PodList
	for _, pod := range s.pods {
		list.Items = append(list.Items, *pod.DeepCopy())
	}
	return &list, s.listErr
}

func (s *podStore) Patch(_ context.Context, name string, _ types.PatchType, patch []byte, _ metav1.PatchOptions, subresources ...string) (*corev1.Pod, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(subresources) == 0 {
		s.patched = append(s.patched, name)
		return s.pods[name].DeepCopy(), s.patchErr
	}
	err := json.Unmarshal(patch, s.pods[name])
	s.nominations = append(s.nominations, s.pods[name].Status.NominatedNodeName)
	return s.pods[name].DeepCopy(), err
}

func (s *podStore) Bind(_ context.Context, binding *corev1.Binding, _ metav1.CreateOptions) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	pod := s.pods[binding.Name]
	if pod == nil || pod.UID != binding.UID || pod.Spec.NodeName != "" {
		return apierrors.NewConflict(corev1.Resource("pods/binding"), binding.Name, errors.New("cannot bind"))
	}
	if s.bindErr == nil || s.loseReply {
		pod.Spec.NodeName = binding.Target.Name
	}
	return s.bindErr
}

// A fixture has the nodes "guarded" and "open" of 10 cores each. On the first,
// 7 are reserved for the pod "shard".
type fixture struct {
	*Extender
	tb     testing.TB
	ledger *capacity.Ledger
	store  *podStore
}

func newFixture(tb testing.TB, config Config) *fixture {
	f := &fixture{tb: tb, ledger: capacity.NewLedger(), store: &podStore{pods: map[string]*corev1.Pod{}}}
	config.Ledger, config.Pods = f.ledger, f.store
	f.Extender = New(config)
	f.ledger.SetNode(newNode("guarded", 10))
	f.ledger.SetNode(newNode("open", 10))
	f.reserve("shard", "guarded", 7)
	return f
}

func (f *fixture) reserve(uid types.UID, node string, cores int64) {
	f.ledger.SetReservations("task", []capacity.Reservation{{PodUID: uid, Node: node, Requests: capacity.Resources{MilliCPU: cores * 1000}}})
}

func cpu(cores int64) corev1.ResourceList {
	return corev1.ResourceList{corev1.ResourceCPU: *resource.NewQuantity(cores, resource.DecimalSI)}
}

func newNode(name string, cores int64) *corev1.Node {
	node := &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: name}, Status: corev1.NodeStatus{Allocatable: cpu(cores)}}
	node.Status.Allocatable[corev1.ResourcePods] = resource.MustParse("110")
	return node
}

// newPod makes a pod whose UID is its name.
func newPod(name string, cores int64) *corev1.Pod {
	return &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name, UID: types.UID(name)},
		Spec:       corev1.PodSpec{Containers: []corev1.Container{{Name: "main", Resources: corev1.ResourceRequirements{Requests: cpu(cores)}}}},
	}
}

// add puts a pod on a node, or on none, both in the store and in the ledger.
func (f *fixture) add(name string, cores int64, node string) *corev1.Pod {
	pod := newPod(name, cores)
	pod.Spec.NodeName = node
	f.store.with(func() { f.store.pods[name] = pod.DeepCopy() })
	f.ledger.SetPod(capacity.NewPod(pod))
	return pod
}

func (f *fixture) post(verb string, body []byte) *httptest.ResponseRecorder {
	recorder := httptest.NewRecorder()
	f.ServeHTTP(recorder, httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/"+verb, bytes.NewReader(body)))
	return recorder
}

func encode[Args any](tb testing.TB, args Args) []byte {
	body, err := json.Marshal(args)
	if err != nil {
		tb.Error(err)
	}
	return body
}

// call speaks as the scheduler does, in the upstream types.
func call[Reply, Args any](f *fixture, verb string, args Args) Reply {
	f.tb.Helper()
	var reply Reply
	recorder := f.post(verb, encode(f.tb, args))
	decoder := json.NewDecoder(bytes.NewReader(recorder.Body.Bytes()))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&reply); err != nil || recorder.Code != http.StatusOK {
		f.tb.Errorf("%s answered %d %s: %v", verb, recorder.Code, recorder.Body, err)
	}
	return reply
}

func byName(pod *corev1.Pod, nodes ...string) extenderv1.ExtenderArgs {
	return extenderv1.ExtenderArgs{Pod: pod, NodeNames: new(append([]string{}, nodes...))}
}

func byObject(pod *corev1.Pod, nodes ...string) extenderv1.ExtenderArgs {
	args := extenderv1.ExtenderArgs{Pod: pod, Nodes: &corev1.NodeList{}}
	for _, name := range nodes {
		args.Nodes.Items = append(args.Nodes.Items, *newNode(name, 10))
	}
	return args
}

func (f *fixture) passes(pod *corev1.Pod, node string) bool {
	return len(*call[extenderv1.ExtenderFilterResult](f, "filter", byName(pod, node)).NodeNames) == 1
}

func bindingOf(pod *corev1.Pod, node string) extenderv1.ExtenderBindingArgs {
	return extenderv1.ExtenderBindingArgs{PodNamespace: pod.Namespace, PodName: pod.Name, PodUID: pod.UID, Node: node}
}

// tryBind returns the reply's Error.
func (f *fixture) tryBind(pod *corev1.Pod, node string) string {
	return call[extenderv1.ExtenderBindingResult](f, "bind", bindingOf(pod, node)).Error
}

// start runs the extender's loops until the test ends.
func (f *fixture) start() {
	var running sync.WaitGroup
	running.Go(func() {
		if err := f.Run(f.tb.Context()); err != nil {
			f.tb.Error(err)
		}
	})
	f.tb.Cleanup(running.Wait)
}
