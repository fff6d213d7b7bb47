package chaos

import (
	"context"
	"fmt"
	"slices"
	"time"

	"splittable.dev/splittable/hack/sandbox"
)

const (
	replicas      = 2
	leaseDuration = 4 * time.Second
)

// A setup is one way to install the chart.
type setup struct {
	name, mode string
	kueue      bool
	// fromRelease starts with the released chart and controller, and upgrades them in the first round.
	fromRelease bool
}

var (
	bundled = setup{name: "bundled", mode: "bundled"}
	setups  = []setup{
		bundled,
		{name: "cluster", mode: "cluster"},
		{name: "none", mode: "none"},
		{name: "upgrade", mode: "bundled", fromRelease: true},
		{name: "kueue", mode: "bundled", kueue: true},
	}
)

var (
	releasedValues = []string{
		fmt.Sprint("replicaCount=", replicas), fmt.Sprint("leaderElection.leaseDuration=", leaseDuration),
		"leaderElection.renewDeadline=3s", "leaderElection.retryPeriod=500ms",
		"controller.starvationWait=10s", "controller.startDeadline=20s", "controller.unschedulableGrace=1s", "controller.retryBackoff=200ms",
	}
	newerValues = []string{"controller.maxWait=5s", "preemption.enabled=true", "preemption.minRunTime=0", "scaleUp.timeout=30s"}
)

func (c *cluster) install(ctx context.Context, releasedChart string) error {
	switch {
	case c.fromRelease:
		return c.Install(ctx, releasedChart)
	case c.mode == "cluster":
		return c.InstallInClusterMode(ctx, newerValues...)
	default:
		return c.Install(ctx, "", slices.Concat(newerValues, []string{"scheduler.mode=" + c.mode, fmt.Sprint("kueue.enabled=", c.kueue)})...)
	}
}

// upgrade replaces one replica after the other, so the two versions run side by side for a moment.
func (c *cluster) upgrade(ctx context.Context, _ dice) error {
	flags := []string{"--reset-then-reuse-values", "--set=image.tag=checkout"}
	for _, value := range newerValues {
		flags = append(flags, "--set="+value)
	}
	before := c.Replicas()[0].Controller.Program()
	if err := c.Upgrade(ctx, flags...); err != nil {
		return err
	}
	if slices.ContainsFunc(c.Replicas(), func(r *sandbox.Replica) bool { return r.Controller.Program() == before }) {
		return errNoEffect
	}
	c.upgraded.Store(true)
	return nil
}

// These say whether a fault can be injected in a cluster, as it is now.

func (c *cluster) isCurrent() bool    { return !c.fromRelease || c.upgraded.Load() }
func (c *cluster) isBundled() bool    { return c.mode == "bundled" }
func (c *cluster) isNotBundled() bool { return !c.isBundled() }
func (c *cluster) hasKueue() bool     { return c.kueue }
