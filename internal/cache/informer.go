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

// newTrimmingInformer watches a kind of which there are too many objects to keep whole,
// even for a moment. The handler gets only what trim keeps of each.
func newTrimmingInformer[List client.ObjectList, Whole, Trimmed runtime.Object](
	source listWatcher[List], example Whole, trim func(Whole) Trimmed, handler toolscache.ResourceEventHandler,
) toolscache.Controller {
	_, informer := toolscache.NewInformerWithOptions(toolscache.InformerOptions{
		ObjectType: example,
		Handler:    handler,
		ListerWatcher: &toolscache.ListWatch{
			WatchFuncWithContext: source.Watch,
			// The informer's options would make the server send everything in one
			// page. The latest state satisfies any version that they ask for.
			ListWithContextFunc: func(ctx context.Context, _ metav1.ListOptions) (runtime.Object, error) {
				return listTrimmed(ctx, source, trim)
			},
		},
		Transform: func(object any) (any, error) {
			if whole, isWhole := object.(Whole); isWhole {
				return trim(whole), nil
			}
			return object, nil
		},
	})
	return informer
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
