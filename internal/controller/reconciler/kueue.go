package reconciler

import (
	"context"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/integration/kueue"
	"splittable.dev/splittable/internal/integration/kueue/kueueclient"
)

// WatchKueue makes changes in Kueue bring tasks up. It must return before any task is planned or reconciled.
func (r *Reconciler) WatchKueue(ctx context.Context) {
	if r.Clients.Kueue == nil {
		return
	}
	r.Clients.Kueue.Start(ctx, kueueclient.Listener{
		Workload: func(namespace string, task types.UID) {
			r.enqueue(cache.Key{Namespace: namespace, UID: task}, priorityPlanned, 0)
		},
		Cluster: func(namespace string) {
			for _, task := range r.Cache.Tasks() {
				if namespace == metav1.NamespaceAll || namespace == task.Namespace {
					r.enqueue(cache.KeyOf(task), priorityWaiting, 0)
				}
			}
			r.Queue.Wake()
		},
	})
}

// consultKueue sets r.kueue to the next step of the task as it is stored.
func (r *reconcileState) consultKueue(ctx context.Context) error {
	observed := r.Clients.Kueue.Observe(r.task)
	if observed.NeedsLabel(r.task) {
		if err := r.labelForDefaultQueue(ctx); err != nil {
			return err
		}
	}
	observed.Now, observed.WriteError = time.Now(), r.progress.workloadError
	if observed.Installed {
		observed.Profile, observed.Refusal = r.Queue.ExactDryRunResult(r.task)
	}
	if r.kueue = kueue.Decide(r.task, observed); !r.kueue.Risky(r.task) {
		return nil
	}
	stored, err := r.Clients.Kueue.Workload(ctx, r.task)
	if err != nil {
		return err
	}
	if stored != nil && observed.Workload == nil {
		// If its label was removed, the watch will never report it.
		r.again(observed.Now.Add(watchPatience))
	}
	observed.Workload = stored
	r.kueue = kueue.Decide(r.task, observed)
	return nil
}

func (r *reconcileState) labelForDefaultQueue(ctx context.Context) error {
	labelled := r.task.DeepCopy()
	metav1.SetMetaDataLabel(&labelled.ObjectMeta, v1alpha1.KueueQueueLabel, kueue.DefaultQueue)
	err := r.Clients.Tasks.Patch(ctx, labelled, client.MergeFromWithOptions(r.task, client.MergeFromWithOptimisticLock{}))
	if apierrors.IsConflict(err) || apierrors.IsNotFound(err) {
		return errStale
	}
	if err != nil {
		return fmt.Errorf("labelling the task for Kueue's default queue: %w", err)
	}
	r.task = labelled
	r.Cache.ObserveTask(labelled)
	return nil
}

// tellKueue writes to the Workload. consulted is the version of the task that r.kueue is for.
func (r *reconcileState) tellKueue(ctx context.Context, consulted *v1alpha1.SplittableTask) error {
	if r.task != consulted && (consulted.UnderKueue() || r.Clients.Kueue.Cluster(r.task.Namespace).Enters(r.task)) {
		// The status that was just written may call for the next step, and no watch will say so.
		r.enqueue(r.key, priorityPlanned, 0)
	}
	lastError := r.progress.workloadError
	r.progress.workloadError = ""
	var err error
	if r.kueue.Write != nil {
		if err = r.Clients.Kueue.Write(ctx, r.task, r.kueue.Write); err != nil {
			r.progress.workloadError = err.Error()
		}
	}
	if lastError != "" && err == nil {
		r.enqueue(r.key, priorityWaiting, 0)
	}
	return err
}
