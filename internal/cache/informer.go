package cache

import (
	"context"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/internalversion"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/pager"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// listWatcher is one of client-go's typed clients. They ask for protobuf, which
// decodes several times faster than JSON.
type listWatcher[List client.ObjectList] interface {
	List(context.Context, metav1.ListOptions) (List, error)
	Watch(context.Context, metav1.ListOptions) (watch.Interface, error)
}

// informer is a watch that feeds the cache.
type informer interface {
	RunWithContext(context.Context)
	HasSynced() bool
}

// newTrimmingInformer watches a kind of which there are too many objects to keep whole,
// even for a moment. set and remove get only what trim keeps of each.
func newTrimmingInformer[List client.ObjectList, Whole runtime.Object, Trimmed trimmedObject](
	source listWatcher[List], example Whole, trim func(Whole) Trimmed, set, remove func(Trimmed),
) informer {
	store := &trimmingStore[Whole, Trimmed]{trim: trim, set: set, remove: remove}
	requests := &toolscache.ListWatch{
		WatchFuncWithContext: source.Watch,
		// The reflector's options would make the server send everything in one
		// page. The latest state satisfies any version that they ask for.
		ListWithContextFunc: func(ctx context.Context, _ metav1.ListOptions) (runtime.Object, error) {
			return listTrimmed(ctx, source, trim)
		},
	}
	return struct {
		*toolscache.Reflector
		*trimmingStore[Whole, Trimmed]
	}{toolscache.NewReflector(requests, example, store, 0), store}
}

// listTrimmed is for an API server that cannot stream lists. It trims each page
// before it asks for the next.
func listTrimmed[List client.ObjectList, Whole, Trimmed runtime.Object](
	ctx context.Context, source listWatcher[List], trim func(Whole) Trimmed,
) (runtime.Object, error) {
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		page, err := source.List(ctx, options)
		if err != nil {
			return nil, err
		}
		trimmed := &internalversion.List{
			ListMeta: metav1.ListMeta{ResourceVersion: page.GetResourceVersion(), Continue: page.GetContinue()},
		}
		return trimmed, meta.EachListItem(page, func(object runtime.Object) error {
			trimmed.Items = append(trimmed.Items, trim(object.(Whole)))
			return nil
		})
	})
	// One unpaged list is what this function exists to avoid. The informer tries again.
	pages.FullListIfExpired = false
	all, _, err := pages.List(ctx, metav1.ListOptions{})
	return all, err
}
