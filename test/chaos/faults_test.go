package chaos

import (
	"context"
	"slices"
	"time"
)

// A fault breaks something and puts it right again. It returns errNoEffect if
// it hit nothing, and is then tried anew instead of being counted.
type fault struct {
	kind   string
	inject func(c *cluster, ctx context.Context, d dice) error
	// applies is nil for a fault that suits every cluster.
	applies func(c *cluster) bool
}

func tookEffect(did bool) error {
	if did {
		return nil
	}
	return errNoEffect
}

// The faults of a deck come one after another, and the decks run side by side.
var (
	// Each expiry doubles client-go's delay before the next list. More of them would leave the caches stale most of the time.
	watchFaults = append(slices.Repeat([]fault{{"watch delayed", (*cluster).delayWatch, nil}}, 3),
		fault{"watch expired", (*cluster).expireWatch, nil})
	requestFaults = []fault{
		{"429s", (*cluster).throttle, nil},
		{"reply lost", (*cluster).loseReply, nil},
		{"write applied after its timeout", (*cluster).delayWrite, nil},
	}
	clusterFaults = []fault{
		{"node removed", (*cluster).removeNode, nil},
		{"node tainted", (*cluster).taintNode, nil},
		{"another pod takes planned capacity", rivalAt(planning), nil},
		{"another pod races a binding", rivalAt(binding), (*cluster).isBundled},
		{"shard pod deleted", (*cluster).deleteShardPod, nil},
		{"shard crashes", (*cluster).crashShard, nil},
		{"placeholder deleted", (*cluster).deletePlaceholder, (*cluster).isCurrent},
		{"Workload deactivated", (*cluster).deactivateWorkload, (*cluster).hasKueue},
		{"Workload deleted", (*cluster).deleteWorkload, (*cluster).hasKueue},
	}
)

// pickResource picks a kind of object that changes often, or one of the given kinds.
func (c *cluster) pickResource(d dice, more ...string) string {
	resources := append([]string{"pods", "splittabletasks"}, more...)
	if c.isCurrent() {
		resources = append(resources, "resourcequotas")
	}
	if c.kueue {
		resources = append(resources, "workloads")
	}
	return pick(d, resources...)
}

// pickMoment picks one of the given moments, or one of a feature that the cluster has.
func (c *cluster) pickMoment(d dice, moments ...moment) moment {
	if c.isCurrent() && d.oneIn(10) {
		return pick(d, preempting, asking)
	}
	if c.kueue && d.oneIn(4) {
		return queueing
	}
	if at := pick(d, moments...); at != binding || c.isBundled() {
		return at
	}
	return ungating
}

func (c *cluster) delayWatch(ctx context.Context, d dice) error {
	id := watchID{source{replica: d.IntN(replicas)}, c.pickResource(d, "pods", "splittabletasks", "nodes")}
	id.scheduler = c.isBundled() && (id.resource == "pods" || id.resource == "nodes") && d.oneIn(3)
	c.note("delaying %+v", id)
	return c.proxy.stallWatch(ctx, id, d.between(300*time.Millisecond, pick(d, time.Second, 2*time.Second, 5*time.Second)), nil)
}

func (c *cluster) expireWatch(ctx context.Context, d dice) error {
	id := watchID{source{replica: d.IntN(replicas)}, c.pickResource(d)}
	c.note("expiring %+v", id)
	return c.proxy.expireWatch(ctx, id, d.between(time.Second, 3*time.Second))
}

func (c *cluster) throttle(ctx context.Context, d dice) error {
	t := &throttle{retryAfter: d.oneIn(2)}
	c.proxy.locked(func() { c.proxy.throttle = t })
	sleep(ctx, d.between(500*time.Millisecond, 2*time.Second))
	c.proxy.locked(func() { c.proxy.throttle = nil })
	return tookEffect(t.refused > 0)
}

func (c *cluster) catch(ctx context.Context, at moment) (*call, error) {
	c.provoke(ctx, at)
	write, err := c.proxy.catch(ctx, at, aimPatience)
	if err == nil {
		c.note("caught replica %d at %s: %s %s", write.replica, at, write.request.URL.Path, write.node)
	}
	return write, err
}

func (c *cluster) catchAnyWrite(ctx context.Context, d dice) (*call, error) {
	return c.catch(ctx, c.pickMoment(d, planning, planning, creating, recording, ungating, binding, releasing))
}

func (c *cluster) loseReply(ctx context.Context, d dice) error {
	write, err := c.catchAnyWrite(ctx, d)
	if err != nil {
		return err
	}
	defer pick(d, write.hangUp, write.timeOut)()
	return tookEffect(write.deliver(ctx))
}

// delayWrite counts even if the write is then refused: that is the product's defence.
func (c *cluster) delayWrite(ctx context.Context, d dice) error {
	write, err := c.catchAnyWrite(ctx, d)
	if err != nil {
		return err
	}
	write.timeOut()
	sleep(ctx, d.between(10*time.Millisecond, 2*time.Second))
	c.note("the late write is accepted: %t", write.deliver(ctx))
	return nil
}
