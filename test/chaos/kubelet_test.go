package chaos

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/chaos/watcher"
)

// kubelet adds the admission that kwok lacks. Every pod but a placeholder is created
// with AnnotationStayPending, and loses it only if its node has the CPU for it.
type kubelet struct {
	client   client.Client
	writes   sync.WaitGroup
	rejected atomic.Int64

	mutex sync.Mutex
	// judged has the bound pods that have not ended, with the CPU they were given.
	judged map[types.UID]int64
	used   map[string]int64
}

func newKubelet(c client.Client) *kubelet {
	return &kubelet{client: c, judged: map[types.UID]int64{}, used: map[string]int64{}}
}

func (k *kubelet) freeMilliCPU(node string) int64 {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	return machines[node].cores*1000 - k.used[node]
}

func (k *kubelet) observe(ctx context.Context, pod *corev1.Pod, deleted bool) {
	node := pod.Spec.NodeName
	k.mutex.Lock()
	defer k.mutex.Unlock()
	given, known := k.judged[pod.UID]
	if deleted || watcher.Ended(pod) {
		k.used[node] -= given
		delete(k.judged, pod.UID)
		return
	}
	if known || node == "" {
		return
	}
	for _, container := range pod.Spec.Containers {
		given += container.Resources.Requests.Cpu().MilliValue()
	}
	fits := k.used[node]+given <= machines[node].cores*1000
	if !fits {
		given = 0
		k.rejected.Add(1)
	}
	k.judged[pod.UID], k.used[node] = given, k.used[node]+given
	k.writes.Go(func() { _ = persist(ctx, func() error { return k.announce(ctx, pod.DeepCopy(), fits) }) })
}

func (k *kubelet) announce(ctx context.Context, pod *corev1.Pod, admitted bool) (err error) {
	if admitted {
		err = k.client.Patch(ctx, pod, mergePatch(`{"metadata":{"uid":%q,"annotations":{%q:null}}}`, pod.UID, sandbox.AnnotationStayPending))
	} else {
		err = k.client.Status().Patch(ctx, pod, mergePatch(
			`{"metadata":{"uid":%q},"status":{"phase":"Failed","reason":"OutOfcpu","message":"Pod was rejected: the node is out of cpu"}}`, pod.UID))
	}
	if replaced := apierrors.IsInvalid(err); replaced {
		return nil
	}
	return client.IgnoreNotFound(err)
}

func mergePatch(format string, args ...any) client.Patch {
	return client.RawPatch(types.MergePatchType, fmt.Appendf(nil, format, args...))
}
