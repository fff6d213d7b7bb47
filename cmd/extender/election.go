package main

import (
	"fmt"
	"os"

	"k8s.io/apimachinery/pkg/util/uuid"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
	ctrl "sigs.k8s.io/controller-runtime"

	"splittable.dev/splittable/internal/fence"
)

const ownNamespaceFile = "/var/run/secrets/kubernetes.io/serviceaccount/namespace"

// configure sets up leader election in options, and returns a config whose
// writes are sent only while this replica is sure to lead.
func (e election) configure(config *rest.Config, options *ctrl.Options) (*rest.Config, error) {
	if !e.enabled {
		return config, nil
	}
	if e.namespace == "" {
		own, err := os.ReadFile(ownNamespaceFile)
		if err != nil {
			return nil, fmt.Errorf("outside a pod, set --leader-election-namespace or --leader-elect=false: %w", err)
		}
		e.namespace = string(own)
	}
	host, err := os.Hostname()
	if err != nil {
		return nil, err
	}
	identity := resourcelock.ResourceLockConfig{Identity: host + "_" + string(uuid.NewUUID())}
	lease, err := resourcelock.NewFromKubeconfig(
		resourcelock.LeasesResourceLock, e.namespace, e.id, identity, config, e.renewDeadline)
	if err != nil {
		return nil, err
	}
	lock := fence.NewLock(lease, e.renewDeadline)
	options.LeaderElection, options.LeaderElectionID, options.LeaderElectionResourceLockInterface = true, e.id, lock
	options.LeaseDuration, options.RenewDeadline, options.RetryPeriod = &e.leaseDuration, &e.renewDeadline, &e.retryPeriod
	options.LeaderElectionReleaseOnCancel = true
	fenced := rest.CopyConfig(config)
	fenced.Wrap(lock.Guard)
	return fenced, nil
}
