package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"
	"k8s.io/client-go/rest"
	ctrl "sigs.k8s.io/controller-runtime"

	"splittable.dev/splittable/internal/controller"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/preemption"
	"splittable.dev/splittable/internal/version"
	"splittable.dev/splittable/pkg/extender"
	"splittable.dev/splittable/pkg/placement"
)

// off is the address that turns a listener off.
const off = "0"

type settings struct {
	controller controller.Options
	strategy   string

	extender  extender.ServeOptions
	serveBind bool

	metricsAddress, probeAddress, pprofAddress string

	election election
	qps      float32
	burst    int
}

type election struct {
	enabled                                   bool
	namespace, id                             string
	leaseDuration, renewDeadline, retryPeriod time.Duration
}

func (s *settings) addFlags(flags, inherited *pflag.FlagSet) {
	flags.StringVar(&s.strategy, "strategy", string(placement.Auto),
		fmt.Sprintf("How tasks are cut: one of %v.", placement.Strategies()))
	flags.StringVar(&s.controller.SchedulerName, "scheduler-name", "",
		"The scheduler of shard pods. Empty keeps the template's.")
	flags.DurationVar(&s.controller.Queue.BatchQuiet, "batch-quiet", 250*time.Millisecond,
		"New tasks gather until this long passes without another.")
	flags.DurationVar(&s.controller.Queue.BatchMax, "batch-max", 2*time.Second, "The longest that new tasks gather.")
	flags.DurationVar(&s.controller.StarvationWait, "starvation-wait", 5*time.Minute,
		"How long a task waits before later tasks must leave it the capacity it needs. 0 means for ever.")
	flags.DurationVar(&s.controller.MaxWait, "max-wait", planner.DefaultMaxWait,
		"How long a task may wait for a cut with far fewer shards, unless it sets shards.maxWait. 0 never waits.")
	flags.BoolVar(&s.controller.Preemption.Enabled, "preemption", false,
		"Let a task that does not fit stop tasks of lower priority.")
	flags.DurationVar(&s.controller.Preemption.MinRunTime, "min-run-time", preemption.DefaultMinRunTime,
		"How long a task runs before --preemption may stop it.")
	flags.BoolVar(&s.controller.ScaleUp.ByDefault, "scale-up-default", false,
		"Whether a task that does not set spec.scaleUp asks the autoscaler for nodes.")
	flags.DurationVar(&s.controller.ScaleUp.Timeout, "scale-up-timeout", autoscaler.DefaultTimeout,
		"How long a request to the autoscaler waits for its nodes.")
	flags.StringVar(&s.controller.ScaleUp.Image, "placeholder-image", autoscaler.DefaultImage,
		"The image of the idle pods that ask the autoscaler for nodes.")
	flags.DurationVar(&s.controller.Lifecycle.StartDeadline, "start-deadline", 10*time.Minute,
		"How long a plan's shards have to start before their capacity is released.")
	flags.DurationVar(&s.controller.Lifecycle.UnschedulableGrace, "unschedulable-grace", 5*time.Second,
		"How long the scheduler may refuse a shard before it is planned elsewhere.")
	flags.DurationVar(&s.controller.Lifecycle.RetryBackoff, "retry-backoff", 10*time.Second,
		"The delay after a first failure. It doubles with each further one, up to 36 times this.")
	flags.BoolVar(&s.controller.ProtectFromScaleDown, "protect-from-scale-down", true,
		"Annotate shard pods so that Karpenter and cluster-autoscaler do not remove their nodes.")

	flags.BoolVar(&s.controller.Kueue, "kueue", false,
		"Let Kueue admit the tasks that have its queue label, or are in a namespace with a default queue.")

	flags.StringVar(&s.extender.Address, "extender-bind-address", "127.0.0.1:8888",
		`Where the scheduler's calls are served. "0" turns that off.`)
	flags.BoolVar(&s.serveBind, "extender-serve-bind", true,
		"Serve the bind verb. Beyond loopback this needs --client-ca-file.")
	flags.StringVar(&s.extender.CertFile, "tls-cert-file", "", "The extender's certificate, reloaded when it changes.")
	flags.StringVar(&s.extender.KeyFile, "tls-private-key-file", "", "The key of --tls-cert-file.")
	flags.StringVar(&s.extender.ClientCAFile, "client-ca-file", "",
		"The extender answers only clients with a certificate from this authority.")
	flags.StringVar(&s.metricsAddress, "metrics-bind-address", ":8080", `Where /metrics is served. "0" turns that off.`)
	flags.StringVar(&s.probeAddress, "health-probe-bind-address", ":8081",
		`Where /healthz and /readyz are served. "0" turns that off.`)
	flags.StringVar(&s.pprofAddress, "pprof-bind-address", off,
		`Where /debug/pprof is served, without authentication. "0" turns that off.`)

	flags.BoolVar(&s.election.enabled, "leader-elect", true,
		"Elect one replica to plan and write. Turn it off only for a single replica.")
	flags.StringVar(&s.election.namespace, "leader-election-namespace", "",
		"The namespace of the lease. The default is the pod's own.")
	flags.StringVar(&s.election.id, "leader-election-id", "splittable-controller", "The name of the lease.")
	flags.DurationVar(&s.election.leaseDuration, "leader-elect-lease-duration", 15*time.Second,
		"How long the others wait for a silent leader.")
	flags.DurationVar(&s.election.renewDeadline, "leader-elect-renew-deadline", 10*time.Second,
		"How long a leader goes on writing without renewing its lease.")
	flags.DurationVar(&s.election.retryPeriod, "leader-elect-retry-period", 2*time.Second,
		"How often the lease is renewed or tried for.")

	inherited.Float32Var(&s.qps, "kube-api-qps", 200,
		"Requests per second to the API server, for the controller and for binding each.")
	inherited.IntVar(&s.burst, "kube-api-burst", 400, "Requests that may exceed --kube-api-qps in a burst.")
}

// complete checks the flags and parses those that need it.
func (s *settings) complete() (err error) {
	if s.controller.Strategy, err = placement.ParseStrategy(s.strategy); err != nil {
		return fmt.Errorf("--strategy: %w", err)
	}
	require := func(met bool, message string) {
		if !met {
			err = errors.Join(err, errors.New(message))
		}
	}
	options := s.controller
	require(options.Queue.BatchQuiet >= 0, "--batch-quiet must not be negative")
	require(options.Queue.BatchMax >= 0, "--batch-max must not be negative")
	require(options.StarvationWait >= 0, "--starvation-wait must not be negative")
	require(options.MaxWait >= 0, "--max-wait must not be negative")
	require(options.Preemption.MinRunTime >= 0, "--min-run-time must not be negative")
	require(options.ScaleUp.Timeout >= 10*time.Second && options.ScaleUp.Timeout <= 7*24*time.Hour,
		"--scale-up-timeout must be from 10s to 168h")
	require(options.ScaleUp.Image != "", "--placeholder-image must not be empty")
	require(options.Lifecycle.UnschedulableGrace >= 0, "--unschedulable-grace must not be negative")
	require(options.Lifecycle.StartDeadline >= 2*time.Second, "--start-deadline must be at least 2s")
	require(options.Lifecycle.RetryBackoff > 0 && options.Lifecycle.RetryBackoff <= 24*time.Hour,
		"--retry-backoff must be above 0 and at most 24h")
	require(s.election.renewDeadline < s.election.leaseDuration,
		"--leader-elect-renew-deadline must be below --leader-elect-lease-duration")
	require(s.qps > 0, "--kube-api-qps must be above 0")
	require(s.burst > 0, "--kube-api-burst must be above 0")
	return err
}

func (s *settings) restConfig() (*rest.Config, error) {
	config, err := ctrl.GetConfig()
	if err != nil {
		return nil, fmt.Errorf("finding the cluster (set --kubeconfig or KUBECONFIG outside a pod): %w", err)
	}
	config.QPS, config.Burst, config.UserAgent = s.qps, s.burst, "splittable/"+version.Version
	return config, nil
}
