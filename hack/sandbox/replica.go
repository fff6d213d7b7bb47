package sandbox

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
)

// Container is one of the chart's containers, running as a local process.
type Container struct {
	*Process
	MetricsURL string
}

// Replica is one pod of the chart's Deployment. Its methods act on all its
// containers. An upgrade replaces it, on the same ports.
type Replica struct {
	Index      int
	Controller *Container
	// Scheduler is nil except in bundled mode.
	Scheduler *Container
	// ExtenderURL is empty when the extender is off.
	ExtenderURL string

	pod *localPod
}

func (s *Sandbox) newReplica(ctx context.Context, index int, spec corev1.PodSpec) (*Replica, error) {
	pod, err := s.newLocalPod(ctx, fmt.Sprintf("replica-%d", index), index, spec)
	if err != nil {
		return nil, err
	}
	replica := &Replica{Index: index, pod: pod, ExtenderURL: pod.extenderURL()}
	for i, container := range spec.Containers {
		if isScheduler(container) {
			address := pod.address(container, "--secure-port")
			replica.Scheduler = &Container{pod.processes[i], "https://" + address + "/metrics"}
		} else {
			address := pod.address(container, "--metrics-bind-address")
			replica.Controller = &Container{pod.processes[i], "http://" + address + "/metrics"}
		}
	}
	return replica, nil
}

func (r *Replica) each(act func(*Process)) {
	for _, process := range slices.Backward(r.pod.processes) {
		act(process)
	}
}

// Stop ends the replica gracefully. It stays down until Start.
func (r *Replica) Stop() { r.each((*Process).Stop) }

// Kill ends the replica with SIGKILL. It stays down until Start.
func (r *Replica) Kill() { r.each((*Process).Kill) }

// Pause freezes the replica with SIGSTOP.
func (r *Replica) Pause() { r.each((*Process).Pause) }

// Resume undoes Pause.
func (r *Replica) Resume() { r.each((*Process).Resume) }

// Start runs the containers that are down, and waits until all are ready.
func (r *Replica) Start(ctx context.Context) error {
	if err := r.launch(); err != nil {
		return err
	}
	return r.waitReady(ctx)
}

// Restart is Stop, then Start.
func (r *Replica) Restart(ctx context.Context) error {
	r.Stop()
	return r.Start(ctx)
}

func (r *Replica) launch() (err error) {
	r.each(func(process *Process) { err = errors.Join(err, process.Start()) })
	return err
}

func (r *Replica) waitReady(ctx context.Context) error {
	for _, process := range r.pod.processes {
		if err := process.WaitReady(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Leader waits until the metrics of a replica's controller say that it leads. A paused replica
// cannot answer, so it is never returned.
func (s *Sandbox) Leader(ctx context.Context) (*Replica, error) {
	return s.leader(ctx, func(r *Replica) *Container { return r.Controller })
}

// SchedulerLeader waits until a replica's bundled scheduler says that it leads.
func (s *Sandbox) SchedulerLeader(ctx context.Context) (*Replica, error) {
	return s.leader(ctx, func(r *Replica) *Container { return r.Scheduler })
}

func (s *Sandbox) leader(ctx context.Context, containerOf func(*Replica) *Container) (leader *Replica, err error) {
	err = retry(ctx, func(ctx context.Context) error {
		for _, replica := range s.Replicas() {
			if s.leads(ctx, containerOf(replica)) {
				leader = replica
				return nil
			}
		}
		return errors.New("no replica leads")
	})
	return leader, err
}

func (s *Sandbox) leads(ctx context.Context, container *Container) bool {
	if container == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	metrics, err := s.Scrape(ctx, container.MetricsURL)
	return err == nil && metrics.Sum("leader_election_master_status") > 0
}
