package chaos

import (
	"context"
	"errors"
	"sync"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/hack/sandbox"
)

// outages are the faults that stop a process.
var outages = []fault{
	{"SIGKILL during planning", killAt(planning), nil},
	{"SIGKILL during pod creation", killAt(creating), nil},
	{"SIGKILL during ungating", killAt(ungating), nil},
	{"SIGKILL during binding", killAt(binding), (*cluster).isBundled},
	{"SIGKILL during preemption", killAt(preempting), (*cluster).isCurrent},
	{"SIGKILL during scale-up", killAt(asking), (*cluster).isCurrent},
	{"SIGKILL during a write to a Workload", killAt(queueing), (*cluster).hasKueue},
	{"leader paused past its lease", (*cluster).pauseLeader, nil},
	{"API server restarted", (*cluster).restartAPIServer, nil},
	{"cluster's scheduler restarted", (*cluster).restartScheduler, (*cluster).isNotBundled},
	{"Kueue restarted", (*cluster).killKueue, (*cluster).hasKueue},
}

var upgradeFault = fault{"upgrade from the release", (*cluster).upgrade, nil}

// killAt kills the leader just before or just after the API server takes a write.
// A binding comes from the replica whose scheduler leads, so that one dies too.
func killAt(at moment) func(*cluster, context.Context, dice) error {
	return func(c *cluster, ctx context.Context, d dice) error {
		leader, err := c.Leader(ctx)
		if err != nil {
			return err
		}
		write, err := c.catch(ctx, at)
		if err != nil {
			return err
		}
		sender := c.Replicas()[write.replica]
		victims := []*sandbox.Container{sender.Controller}
		if at == binding {
			victims = append(victims, sender.Scheduler, leader.Controller)
		}
		if d.oneIn(2) {
			write.deliver(ctx)
		}
		alive := sender.Controller.PID() != 0
		for _, victim := range victims {
			victim.Kill()
		}
		write.hangUp()
		defer c.blindSuccessor(ctx, d, write.replica)()
		for _, victim := range victims {
			err = errors.Join(err, victim.Start())
		}
		return errors.Join(err, tookEffect(alive))
	}
}

// blindSuccessor may delay one of the other replica's watches until after it can
// have taken over. It returns a function that waits for the end of that.
func (c *cluster) blindSuccessor(ctx context.Context, d dice, leader int) (wait func()) {
	var stall sync.WaitGroup
	if resource := pick(d, "", "pods", "splittabletasks"); resource != "" {
		id, length := watchID{source{replica: (leader + 1) % replicas}, resource}, leaseDuration+d.between(time.Second, 2*time.Second)
		c.note("delaying %+v", id)
		stall.Go(func() { _ = c.proxy.stallWatch(ctx, id, length, nil) })
	}
	return stall.Wait
}

// pauseLeader freezes the leader as it sends a write, until another holds the
// lease. The write arrives at the worst time: along with the new leader's first plan.
func (c *cluster) pauseLeader(ctx context.Context, d dice) error {
	stale, err := c.catch(ctx, c.pickMoment(d, planning, planning, planning, creating, ungating))
	if err != nil {
		return err
	}
	paused := c.Replicas()[stale.replica].Controller
	paused.Pause()
	defer stale.pass(ctx)
	defer paused.Resume()
	if err := c.awaitNewLeader(ctx); err != nil {
		return err
	}
	if first, err := c.catch(ctx, planning); err == nil {
		defer first.pass(ctx)
	}
	c.note("the paused leader's write is accepted: %t", stale.deliver(ctx))
	return nil
}

// awaitNewLeader gives up after a while, as the lease may have changed hands already.
func (c *cluster) awaitNewLeader(ctx context.Context) error {
	var first string
	for deadline := time.Now().Add(leaseDuration + aimPatience); time.Now().Before(deadline) && ctx.Err() == nil; sleep(ctx, 50*time.Millisecond) {
		lease, err := c.Client.CoordinationV1().Leases(sandbox.Namespace).Get(ctx, "splittable-controller", metav1.GetOptions{})
		if err != nil {
			return err
		}
		switch holder := ptr.Deref(lease.Spec.HolderIdentity, ""); {
		case first == "":
			first = holder
		case holder != first:
			return nil
		}
	}
	return errNoEffect
}

// restartAPIServer kills the API server as it is being sent a write.
func (c *cluster) restartAPIServer(ctx context.Context, d dice) error {
	write, err := c.catchAnyWrite(ctx, d)
	if err != nil {
		return err
	}
	var sending sync.WaitGroup
	defer sending.Wait()
	sending.Go(func() { write.pass(ctx) })
	return c.RestartAPIServer(ctx)
}

func (c *cluster) restartScheduler(ctx context.Context, _ dice) error {
	c.Scheduler.Kill()
	return errors.Join(c.Scheduler.Start(), c.Scheduler.WaitReady(ctx))
}
