package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/kubernetes"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/flowcontrol"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	runtimemetrics "sigs.k8s.io/controller-runtime/pkg/metrics"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/controller"
	"splittable.dev/splittable/internal/controller/metrics"
	"splittable.dev/splittable/internal/controller/reconciler"
	"splittable.dev/splittable/internal/integration/kueue/kueueclient"
	"splittable.dev/splittable/internal/version"
	"splittable.dev/splittable/pkg/extender"
)

// requestTimeout is above the 30 s that an admission webhook may take.
const requestTimeout = 35 * time.Second

// serve wires the parts together and runs them until the context ends.
func serve(ctx context.Context, settings settings) error {
	config, err := settings.restConfig()
	if err != nil {
		return err
	}
	scheme := runtime.NewScheme()
	if err := errors.Join(clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return err
	}
	cluster := controller.NewCache()
	options := ctrl.Options{
		Scheme: scheme, Cache: cluster.InformerOptions(),
		Metrics:                metricsserver.Options{BindAddress: settings.metricsAddress},
		HealthProbeBindAddress: settings.probeAddress, PprofBindAddress: settings.pprofAddress,
	}
	leaderConfig, err := settings.election.configure(config, &options)
	if err != nil {
		return err
	}
	mgr, err := ctrl.NewManager(config, options)
	if err != nil {
		return fmt.Errorf("reaching the cluster: %w", err)
	}
	measures := metrics.New(runtimemetrics.Registry, cluster.Ledger)
	if err := errors.Join(
		addCache(mgr, cluster),
		addExtender(mgr, settings, cluster, measures),
		addController(mgr, leaderConfig, settings.controller, cluster, measures),
	); err != nil {
		return err
	}
	ctrl.Log.Info("Starting", "version", version.Version, "strategy", settings.controller.Strategy)
	return mgr.Start(ctx)
}

func addCache(mgr manager.Manager, cluster *cache.Cache) error {
	clientset, err := kubernetes.NewForConfigAndClient(mgr.GetConfig(), mgr.GetHTTPClient())
	if err != nil {
		return err
	}
	return errors.Join(
		mgr.Add(everyReplica(func(ctx context.Context) error { return cluster.Run(ctx, mgr.GetCache(), clientset) })),
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("caches", func(*http.Request) error {
			if !cluster.Synced() {
				return errors.New("the caches have not synced")
			}
			return nil
		}),
	)
}

// addExtender gives binding a rate limit of its own, so that creating pods
// never delays the scheduler.
func addExtender(mgr manager.Manager, settings settings, cluster *cache.Cache, measures *metrics.Metrics) error {
	if settings.extender.Address == off {
		return nil
	}
	clientset, err := kubernetes.NewForConfig(forRequests(mgr.GetConfig()))
	if err != nil {
		return err
	}
	verbs := extender.New(extender.Config{
		Ledger: cluster.Ledger, Pods: clientset.CoreV1(), Synced: cluster.Synced,
		ServeBind: settings.serveBind, Observe: measures.ObserveExtender,
	})
	server, err := verbs.Listen(settings.extender)
	if err != nil {
		return err
	}
	return errors.Join(mgr.Add(everyReplica(server.Serve)), mgr.Add(everyReplica(verbs.Run)))
}

func addController(
	mgr manager.Manager, config *rest.Config, options controller.Options, cluster *cache.Cache, measures *metrics.Metrics,
) error {
	config = forRequests(config)
	core, err := kubernetes.NewForConfig(config)
	if err != nil {
		return err
	}
	tasks, err := client.New(config, client.Options{Scheme: mgr.GetScheme(), Mapper: mgr.GetRESTMapper()})
	if err != nil {
		return err
	}
	clients := reconciler.Clients{Tasks: tasks, Core: core, Events: mgr.GetEventRecorder("splittable.dev/controller")}
	if options.Kueue {
		requests, requestsErr := dynamic.NewForConfig(config)
		watches, watchesErr := dynamic.NewForConfigAndClient(mgr.GetConfig(), mgr.GetHTTPClient())
		if err := errors.Join(requestsErr, watchesErr); err != nil {
			return err
		}
		clients.Kueue = &kueueclient.Client{Requests: requests, Watches: watches}
	}
	return mgr.Add(&controller.Controller{Options: options, Clients: clients, Cache: cluster, Metrics: measures})
}

// forRequests is a config for short requests. Clients made from it share one rate limit.
func forRequests(config *rest.Config) *rest.Config {
	config = rest.CopyConfig(config)
	config.Timeout, config.RateLimiter = requestTimeout, flowcontrol.NewTokenBucketRateLimiter(config.QPS, config.Burst)
	return config
}

// everyReplica is a part that runs whether or not this replica leads.
type everyReplica func(context.Context) error

func (run everyReplica) Start(ctx context.Context) error { return run(ctx) }
func (everyReplica) NeedLeaderElection() bool            { return false }
