// Command karpenter is Karpenter with its kwok provider. Upstream's own command serves
// metrics and probes on every interface, and no flag changes that. This one opens no port.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/go-logr/zapr"
	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/klog/v2"
	"k8s.io/utils/clock"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/metrics/server"

	kwok "sigs.k8s.io/karpenter/kwok/cloudprovider"
	v1 "sigs.k8s.io/karpenter/pkg/apis/v1"
	"sigs.k8s.io/karpenter/pkg/cloudprovider/overlay"
	"sigs.k8s.io/karpenter/pkg/controllers"
	"sigs.k8s.io/karpenter/pkg/controllers/nodeoverlay"
	"sigs.k8s.io/karpenter/pkg/controllers/state"
	"sigs.k8s.io/karpenter/pkg/events"
	"sigs.k8s.io/karpenter/pkg/operator/injection"
	"sigs.k8s.io/karpenter/pkg/operator/logging"
	"sigs.k8s.io/karpenter/pkg/operator/options"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "karpenter:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx := injection.WithOptionsOrDie(context.Background(), options.Injectables...)
	logger := zapr.NewLogger(logging.NewLogger(ctx, "controller"))
	log.SetLogger(logger)
	klog.SetLogger(logger)
	ctx = log.IntoContext(ctx, logger)

	manager, err := ctrl.NewManager(ctrl.GetConfigOrDie(), ctrl.Options{
		Logger:      logging.IgnoreDebugEvents(logger),
		Metrics:     server.Options{BindAddress: "0"},
		BaseContext: func() context.Context { return ctx },
	})
	if err != nil {
		return err
	}
	if err := addIndexes(ctx, manager.GetFieldIndexer()); err != nil {
		return err
	}
	instanceTypes, err := kwok.ConstructInstanceTypes(ctx)
	if err != nil {
		return err
	}
	objects, store, realClock := manager.GetClient(), nodeoverlay.NewInstanceTypeStore(), clock.RealClock{}
	plain := kwok.NewCloudProvider(ctx, objects, instanceTypes)
	provider := overlay.Decorate(plain, objects, store)
	recorder := events.NewRecorder(manager.GetEventRecorderFor("karpenter"))
	cluster := state.NewCluster(realClock, objects, provider)
	all := controllers.NewControllers(ctx, manager, realClock, objects, recorder, provider, plain, cluster, store)
	for _, controller := range all {
		if err := controller.Register(ctx, manager); err != nil {
			return err
		}
	}
	return manager.Start(ctx)
}

// addIndexes adds the fields by which Karpenter's controllers list objects.
func addIndexes(ctx context.Context, to client.FieldIndexer) error {
	const class, poolClass = "spec.nodeClassRef.", "spec.template.spec.nodeClassRef."
	return errors.Join(
		index(ctx, to, "spec.nodeName", func(p *corev1.Pod) string { return p.Spec.NodeName }),
		index(ctx, to, "spec.providerID", func(n *corev1.Node) string { return n.Spec.ProviderID }),
		index(ctx, to, "spec.nodeName", func(a *storagev1.VolumeAttachment) string { return a.Spec.NodeName }),
		index(ctx, to, "status.providerID", func(c *v1.NodeClaim) string { return c.Status.ProviderID }),
		index(ctx, to, class+"group", func(c *v1.NodeClaim) string { return c.Spec.NodeClassRef.Group }),
		index(ctx, to, class+"kind", func(c *v1.NodeClaim) string { return c.Spec.NodeClassRef.Kind }),
		index(ctx, to, class+"name", func(c *v1.NodeClaim) string { return c.Spec.NodeClassRef.Name }),
		index(ctx, to, poolClass+"group", func(p *v1.NodePool) string { return p.Spec.Template.Spec.NodeClassRef.Group }),
		index(ctx, to, poolClass+"kind", func(p *v1.NodePool) string { return p.Spec.Template.Spec.NodeClassRef.Kind }),
		index(ctx, to, poolClass+"name", func(p *v1.NodePool) string { return p.Spec.Template.Spec.NodeClassRef.Name }),
	)
}

type objectPointer[T any] interface {
	*T
	client.Object
}

func index[T any, P objectPointer[T]](
	ctx context.Context, indexer client.FieldIndexer, field string, valueOf func(P) string,
) error {
	return indexer.IndexField(ctx, P(new(T)), field, func(object client.Object) []string {
		return []string{valueOf(object.(P))}
	})
}
