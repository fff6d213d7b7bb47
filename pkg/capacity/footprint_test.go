package capacity

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
)

func TestFootprint(t *testing.T) {
	for name, tc := range map[string]struct{ pod, want string }{
		"no requests": {`spec: {containers: [{}]}`, ""},
		"containers add up": {`spec: {containers: [
			{resources: {requests: {cpu: 1, ephemeral-storage: 1Gi}}}, {resources: {requests: {cpu: 2, example.com/gpu: 1}}}]}`,
			"cpu=3 ephemeral-storage=1Gi example.com/gpu=1"},
		"an init container is a floor": {`spec: {initContainers: [{resources: {requests: {cpu: 5, memory: 1}}}],
			containers: [{resources: {requests: {cpu: 1, memory: 2}}}]}`, "cpu=5 memory=2"},
		"a sidecar adds to the containers and to later init containers": {`spec: {initContainers: [
			{restartPolicy: Always, resources: {requests: {cpu: 1, memory: 1}}}, {resources: {requests: {cpu: 5}}}],
			containers: [{resources: {requests: {cpu: 1, memory: 2}}}]}`, "cpu=6 memory=3"},
		"overhead": {`spec: {overhead: {cpu: 250m}, containers: [{resources: {requests: {cpu: 1}}}]}`, "cpu=1250m"},
		"limits only": {`spec: {initContainers: [{resources: {limits: {memory: 9}}}],
			containers: [{resources: {requests: {cpu: 0}, limits: {cpu: 2, memory: 1, example.com/gpu: 1}}}]}`,
			"memory=9 example.com/gpu=1"},
		"a pod-level request replaces the containers'": {`spec: {resources: {requests: {cpu: 4}}, overhead: {cpu: 1},
			containers: [{resources: {requests: {cpu: 1, memory: 2}}}]}`, "cpu=5 memory=2"},
		"a pod-level limit counts only where no container asks": {`spec: {resources: {limits: {cpu: 4, memory: 8}},
			containers: [{resources: {limits: {cpu: 1}}}]}`, "cpu=1 memory=8"},
		"a pod-level limit on huge pages always counts": {`spec: {resources: {limits: {hugepages-2Mi: 8Mi}},
			containers: [{resources: {limits: {hugepages-2Mi: 2Mi}}}]}`, "hugepages-2Mi=8Mi"},
		"a shrink counts once it is carried out": {`{spec: {nodeName: a, containers: [{name: c, resources: {requests: {cpu: 1}}}]},
			status: {containerStatuses: [{name: c, allocatedResources: {cpu: 1}, resources: {requests: {cpu: 3}}}]}}`, "cpu=3"},
		"growth counts at once": {`{spec: {nodeName: a, containers: [{name: c, resources: {requests: {cpu: 8}}}]},
			status: {containerStatuses: [{name: c, resources: {requests: {cpu: 3}}}]}}`, "cpu=8"},
		"infeasible growth does not count": {`{spec: {nodeName: a, containers: [{name: c, resources: {requests: {cpu: 8}}}]},
			status: {conditions: [{type: PodResizePending, reason: Infeasible}],
			containerStatuses: [{name: c, resources: {requests: {cpu: 3}}}]}}`, "cpu=3"},
		"a pod-level shrink": {`{spec: {nodeName: a, resources: {requests: {cpu: 1}}, containers: [{name: c}]},
			status: {allocatedResources: {cpu: 1}, resources: {requests: {cpu: 3}}}}`, "cpu=3"},
	} {
		t.Run(name, func(t *testing.T) {
			p := parse[corev1.Pod](t, tc.pod)
			before := p.DeepCopy()
			want := amounts("pods=1 " + tc.want)
			if got := Footprint(p); !got.Equal(want) {
				t.Errorf("got %+v, want %+v", got, want)
			}
			if diff := cmp.Diff(before, p); diff != "" {
				t.Errorf("the pod was changed:\n%s", diff)
			}
			DefaultRequests(&p.Spec)
			if got := Footprint(p); !got.Equal(want) {
				t.Errorf("after DefaultRequests got %+v, want %+v", got, want)
			}
		})
	}
}

func TestDefaultRequests(t *testing.T) {
	got := parse[corev1.Pod](t, `spec: {resources: {limits: {memory: 8}},
		containers: [{resources: {limits: {cpu: 2, hugepages-2Mi: 2Mi, example.com/gpu: 1}}}, {}]}`)
	want := parse[corev1.Pod](t, `spec: {resources: {limits: {memory: 8}, requests: {cpu: 2, memory: 8, hugepages-2Mi: 2Mi}},
		containers: [{resources: {limits: &all {cpu: 2, hugepages-2Mi: 2Mi, example.com/gpu: 1}, requests: *all}}, {}]}`)
	DefaultRequests(&got.Spec)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
