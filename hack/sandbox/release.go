package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
)

const deploymentName = "splittable"

// release is the running part of the installed chart: its Deployment's replicas.
type release struct {
	// changing is locked while the fields change. Readers of replicas need only Sandbox.mu.
	changing sync.Mutex
	binary   string
	template corev1.PodTemplateSpec
	replicas []*Replica
}

// Replicas returns the pods of the chart's Deployment.
func (s *Sandbox) Replicas() []*Replica {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.release.replicas)
}

// Install installs or upgrades the release and waits until it serves. The chart
// is a folder or archive, or empty for the checkout's. Values add to Options.Set.
func (s *Sandbox) Install(ctx context.Context, chart string, set ...string) error {
	args := []string{"upgrade", "--install", "--create-namespace", Release, cmp.Or(chart, s.checkoutChart())}
	for _, value := range slices.Concat(s.options.Set, set) {
		args = append(args, "--set", value)
	}
	return s.deploy(ctx, args)
}

// Upgrade runs helm upgrade to the checkout's chart and waits until the release serves. Unlike
// Install, it passes only the given flags and not Options.Set.
func (s *Sandbox) Upgrade(ctx context.Context, flags ...string) error {
	return s.deploy(ctx, append([]string{"upgrade", Release, s.checkoutChart()}, flags...))
}

func (s *Sandbox) checkoutChart() string { return filepath.Join(s.Root, "charts", "splittable") }

// deploy runs helm. The replicas are left alone until it has written all its objects.
func (s *Sandbox) deploy(ctx context.Context, args []string) error {
	s.release.changing.Lock()
	_, err := s.Helm(ctx, args...)
	s.release.changing.Unlock()
	if err != nil {
		return err
	}
	return s.WaitForRollout(ctx)
}

// Uninstall runs helm uninstall, hooks included.
func (s *Sandbox) Uninstall(ctx context.Context) error {
	if _, err := s.Helm(ctx, "uninstall", Release); err != nil {
		return err
	}
	return s.WaitForRollout(ctx)
}

// WaitForRollout waits until the replicas match the Deployment, are ready, and have leaders.
func (s *Sandbox) WaitForRollout(ctx context.Context) error {
	if s.Real != nil {
		return s.waitForDeployment(ctx)
	}
	if err := s.syncReplicas(ctx); err != nil {
		return err
	}
	replicas := s.Replicas()
	if len(replicas) == 0 {
		return nil
	}
	for _, replica := range replicas {
		if err := replica.waitReady(ctx); err != nil {
			return err
		}
	}
	_, err := s.Leader(ctx)
	if err == nil && replicas[0].Scheduler != nil {
		_, err = s.SchedulerLeader(ctx)
	}
	return err
}

// followRelease does for the chart what the Deployment controller and a kubelet
// would, so that helm and kubectl also work when run by hand.
func (s *Sandbox) followRelease(ctx context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var follower sync.WaitGroup
	reported := ""
	follower.Go(func() {
		wait.UntilWithContext(ctx, func(ctx context.Context) {
			err := errors.Join(s.syncReplicas(ctx), s.runJobs(ctx))
			if err != nil && ctx.Err() == nil && err.Error() != reported {
				reported = err.Error()
				s.progress("running the chart: " + reported)
			}
		}, time.Second)
	})
	s.onStop(func() {
		cancel()
		follower.Wait()
	})
}

func (s *Sandbox) syncReplicas(ctx context.Context) error {
	s.release.changing.Lock()
	defer s.release.changing.Unlock()
	deployment, err := s.Client.AppsV1().Deployments(Namespace).Get(ctx, deploymentName, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		s.scaleDown(0)
		return nil
	}
	if err != nil {
		return err
	}
	if !equality.Semantic.DeepEqual(deployment.Spec.Template, s.release.template) {
		if err := s.replaceReplicas(ctx, deployment.Spec.Template.Spec); err != nil {
			return err
		}
		s.release.template = deployment.Spec.Template
	}
	count := int(*deployment.Spec.Replicas)
	s.scaleDown(count)
	for _, replica := range s.Replicas() {
		if err := replica.pod.mountVolumes(ctx); err != nil {
			return err
		}
	}
	return s.scaleUp(ctx, count)
}

func (s *Sandbox) replaceReplicas(ctx context.Context, spec corev1.PodSpec) error {
	if !s.options.RollingUpdate {
		s.scaleDown(0)
	}
	for i, old := range s.Replicas() {
		old.Stop()
		replica, err := s.newReplica(ctx, i, spec)
		if err != nil {
			return err
		}
		s.setReplicas(slices.Replace(s.Replicas(), i, i+1, replica))
		if err := replica.Start(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sandbox) scaleDown(count int) {
	replicas := s.Replicas()
	if len(replicas) <= count {
		return
	}
	for _, replica := range replicas[count:] {
		replica.Stop()
	}
	s.setReplicas(replicas[:count])
}

func (s *Sandbox) scaleUp(ctx context.Context, count int) error {
	for replicas := s.Replicas(); len(replicas) < count; {
		replica, err := s.newReplica(ctx, len(replicas), s.release.template.Spec)
		if err != nil {
			return err
		}
		replicas = append(replicas, replica)
		s.setReplicas(replicas)
		if err := replica.launch(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sandbox) setReplicas(replicas []*Replica) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.release.replicas = replicas
}

// runJobs runs the pods that the Job controller made for the chart's hooks.
func (s *Sandbox) runJobs(ctx context.Context) error {
	pods := s.Client.CoreV1().Pods(Namespace)
	list, err := pods.List(ctx, metav1.ListOptions{
		LabelSelector: "app.kubernetes.io/name=splittable," + batchv1.JobNameLabel,
		FieldSelector: "status.phase!=Succeeded,status.phase!=Failed",
	})
	if err != nil {
		return err
	}
	for _, pod := range list.Items {
		phase, failure := corev1.PodSucceeded, s.runToCompletion(ctx, pod)
		if failure != nil {
			phase = corev1.PodFailed
		}
		patch := fmt.Appendf(nil, `{"status":{"phase":%q}}`, phase)
		_, patchErr := pods.Patch(ctx, pod.Name, types.MergePatchType, patch, metav1.PatchOptions{}, "status")
		err = errors.Join(err, failure, patchErr)
	}
	return err
}

func (s *Sandbox) runToCompletion(ctx context.Context, pod corev1.Pod) error {
	s.release.changing.Lock()
	local, err := s.newLocalPod(ctx, pod.Name, -1, pod.Spec)
	s.release.changing.Unlock()
	if err != nil {
		return err
	}
	for _, process := range local.processes {
		_, finish, err := process.spawn(ctx)
		if err == nil {
			err = finish()
		}
		if err != nil {
			return fmt.Errorf("%s: %w\n%s", process.Name, err, process.Tail(20))
		}
	}
	return nil
}
