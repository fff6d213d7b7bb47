package e2e

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	discoveryv1 "k8s.io/api/discovery/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// mountedHostfile follows a pod's mount to the text at /etc/splittable/hostfile.
func mountedHostfile(e *harness.Env, pod *corev1.Pod) string {
	for _, mount := range pod.Spec.Containers[0].VolumeMounts {
		for _, volume := range pod.Spec.Volumes {
			if mount.MountPath == "/etc/splittable" && volume.Name == mount.Name {
				source := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: pod.Namespace, Name: volume.ConfigMap.Name}}
				e.Refresh(source)
				return source.Data["hostfile"]
			}
		}
	}
	return ""
}

func TestShardKnowsItsShareAndPeers(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.Must(e.Sandbox.AddNodes(t.Context(), e.Node("7500m"), e.Node("500m")))
	task := startTask(e, "peers", "8", func(task *v1alpha1.SplittableTask) {
		task.Spec.WorkItems, task.Spec.Shards.CPUStep = new(int64(160)), amountOf("500m")
		task.Spec.Template.Spec.Containers[0].Env = []corev1.EnvVar{{Name: "THREADS", Value: "$(SHARD_CPUS)"}}
	})
	pod := e.PodNamed("peers-1-0")
	e.Refresh(pod)
	var variables []string
	for _, variable := range pod.Spec.Containers[0].Env {
		variables = append(variables, variable.Name+"="+variable.Value)
	}
	if diff := cmp.Diff([]string{
		"SHARD_INDEX=1", "SHARD_COUNT=2", "SHARD_CPUS=1", "SHARD_MILLICPU=500", "SHARD_START=150", "SHARD_END=160",
		"TASK_NAME=peers", "TASK_MILLICPU=8000", "SHARD_DEVICES=0", "TASK_DEVICES=0", "SHARD_FIRST_RANK=7",
		"TASK_LEADER=peers-0.peers." + e.Namespace + ".svc", "SHARD_TOPOLOGY=", "THREADS=$(SHARD_CPUS)",
	}, variables); diff != "" {
		t.Errorf("variables (-want +got):\n%s", diff)
	}
	if got, want := mountedHostfile(e, pod), fmt.Sprintf("peers-0.peers.%[1]s.svc slots=7\npeers-1.peers.%[1]s.svc slots=1\n", e.Namespace); got != want {
		t.Errorf("the hostfile is %q, want %q", got, want)
	}

	service := &corev1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "peers"}}
	if e.Refresh(service); service.Spec.ClusterIP != corev1.ClusterIPNone || !service.Spec.PublishNotReadyAddresses {
		t.Errorf("the Service is %+v, want it headless and publishing unready addresses", service.Spec)
	}
	// A replacement takes the hostname over.
	lost := task.Status.Shards[1]
	e.Delete(e.PodNamed(lost.Pod))
	waitReplaced(e, task, lost)
	e.Eventually("DNS records for both hostnames", func() error {
		var endpoints discoveryv1.EndpointSliceList
		e.Must(e.Client.List(t.Context(), &endpoints, client.InNamespace(e.Namespace), client.MatchingLabels{discoveryv1.LabelServiceName: "peers"}))
		var records []string
		for _, slice := range endpoints.Items {
			for _, endpoint := range slice.Endpoints {
				records = append(records, *endpoint.Hostname+"="+endpoint.TargetRef.Name)
			}
		}
		if slices.Sort(records); !slices.Equal(records, []string{"peers-0=peers-0-0", "peers-1=peers-1-1"}) {
			return fmt.Errorf("they are %q", records)
		}
		return nil
	})
}

func TestRangesAreExactAtTheExtremes(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(1, 1, 1)
	for items, ends := range map[int64][]int64{
		math.MaxInt64: {3074457345618258602, 6148914691236517204, math.MaxInt64},
		2:             {0, 1, 2},
	} {
		task := startTask(e, fmt.Sprintf("items-%d", items), "3", func(task *v1alpha1.SplittableTask) { task.Spec.WorkItems = &items })
		e.AssertPlaced(task)
		for i, shard := range task.Status.Shards {
			pod := e.PodNamed(shard.Pod)
			e.Refresh(pod)
			if want := (corev1.EnvVar{Name: "SHARD_END", Value: strconv.FormatInt(ends[i], 10)}); shard.End != ends[i] || !slices.Contains(pod.Spec.Containers[0].Env, want) {
				t.Errorf("%d items: shard %d ends at %d with variables %v, want %d", items, i, shard.End, pod.Spec.Containers[0].Env, ends[i])
			}
		}
		e.Finish(task)
	}
}
