package cache

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	runtimecache "sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/apiutil"

	"splittable.dev/splittable/api/v1alpha1"
)

// lateKind fails as discovery does, until the kind is served.
type lateKind struct {
	runtimecache.Informers
	servedAt time.Time
}

func (l lateKind) GetInformer(context.Context, client.Object, ...runtimecache.InformerGetOption) (runtimecache.Informer, error) {
	if time.Now().Before(l.servedAt) {
		notFound := apierrors.NewNotFound(v1alpha1.GroupVersion.WithResource("").GroupResource(), "")
		return nil, &apiutil.ErrResourceDiscoveryFailed{v1alpha1.GroupVersion: notFound}
	}
	return nil, nil
}

func TestTheCacheWaitsBrieflyForItsCRD(t *testing.T) {
	for delay, starts := range map[time.Duration]bool{5 * time.Second: true, time.Minute: false} {
		synctest.Test(t, func(t *testing.T) {
			_, err := informerOf(t.Context(), lateKind{servedAt: time.Now().Add(delay)}, &v1alpha1.SplittableTask{})
			if (err == nil) != starts {
				t.Errorf("with the CRD served after %v, the error is %v", delay, err)
			}
		})
	}
}
