package extender

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// apiTimeout bounds the calls to the API server that are made for one pod.
const apiTimeout = 20 * time.Second

var errPodGone = errors.New("the pod is gone, or another with a different UID has its name")

func (e *Extender) bind(ctx context.Context, body []byte) ([]byte, error) {
	var args extenderv1.ExtenderBindingArgs
	if err := json.Unmarshal(body, &args); err != nil {
		return nil, err
	}
	if args.PodNamespace == "" || args.PodName == "" || args.PodUID == "" || args.Node == "" {
		return nil, errors.New("the fields PodNamespace, PodName, PodUID and Node are all required")
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	var result extenderv1.ExtenderBindingResult
	if err := e.bindPod(ctx, args); err != nil {
		result.Error = fmt.Sprintf("the Splittable extender did not bind the pod to %s: %v", args.Node, err)
	}
	return json.Marshal(result)
}

func (e *Extender) bindPod(ctx context.Context, args extenderv1.ExtenderBindingArgs) error {
	unlock, err := e.binding.lock(ctx, args.PodUID)
	if err != nil {
		return err
	}
	defer unlock()

	ledger := e.config.Ledger
	pod := ledger.Pod(args.PodUID)
	// Ask the API server about a pod that the ledger has not seen as waiting, or
	// that an earlier call may have bound.
	if pod == nil || pod.Settled() || ledger.IsAssumed(args.PodUID) ||
		pod.Namespace != args.PodNamespace || pod.Name != args.PodName {
		live, err := e.readPod(ctx, args.PodNamespace, args.PodName, args.PodUID)
		if err != nil {
			return err
		}
		if live.Spec.NodeName != "" {
			return boundTo(live, args.Node)
		}
		pod = capacity.NewPod(live)
	}
	if verdict := ledger.Assume(pod, args.Node); verdict != capacity.Admitted {
		return errors.New(refusals[verdict])
	}
	err = e.config.Pods.Pods(args.PodNamespace).Bind(ctx, &corev1.Binding{
		ObjectMeta: metav1.ObjectMeta{Namespace: args.PodNamespace, Name: args.PodName, UID: args.PodUID},
		Target:     corev1.ObjectReference{Kind: "Node", Name: args.Node},
	}, metav1.CreateOptions{})
	if err != nil {
		return e.settleFailedBinding(ctx, args, err)
	}
	return nil
}

// settleFailedBinding finds out whether a binding took effect in spite of its
// error. While that is in doubt the pod stays assumed, for the audit to clear.
func (e *Extender) settleFailedBinding(ctx context.Context, args extenderv1.ExtenderBindingArgs, failure error) error {
	live, err := e.readPod(ctx, args.PodNamespace, args.PodName, args.PodUID)
	switch {
	case errors.Is(err, errPodGone):
		e.config.Ledger.Forget(args.PodUID)
		return err
	case err != nil:
	case live.Spec.NodeName == args.Node:
		return nil
	case live.Spec.NodeName != "" || refusedOutright(failure):
		e.config.Ledger.Forget(args.PodUID)
	}
	return failure
}

// refusedOutright reports whether the API server refused the request. After any
// other error, the request may still be carried out.
func refusedOutright(err error) bool {
	status, answered := errors.AsType[*apierrors.StatusError](err)
	return answered &&
		status.ErrStatus.Code < http.StatusInternalServerError && status.ErrStatus.Code != http.StatusRequestTimeout
}

func boundTo(pod *corev1.Pod, node string) error {
	if pod.Spec.NodeName != node {
		return fmt.Errorf("the pod is already bound to %s", pod.Spec.NodeName)
	}
	return nil
}

func (e *Extender) readPod(ctx context.Context, namespace, name string, uid types.UID) (*corev1.Pod, error) {
	pod, err := e.config.Pods.Pods(namespace).Get(ctx, name, metav1.GetOptions{})
	switch {
	case apierrors.IsNotFound(err) || err == nil && pod.UID != uid:
		return nil, errPodGone
	case err != nil:
		return nil, fmt.Errorf("reading the pod: %w", err)
	}
	return pod, nil
}
