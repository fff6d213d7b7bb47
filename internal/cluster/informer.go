package cluster

import (
	"context"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/internalversion"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const listPage = 500

// listWatcher is one of client-go's typed clients. They ask for protobuf, which
// decodes several times faster than JSON.
type listWatcher[List client.ObjectList] interface {
	List(context.Context, metav1.ListOptions) (List, error)
	Watch(context.Context, metav1.ListOptions) (watch.Interface, error)
}

// newTrimmingInformer watches a kind of which there are too many to hold whole,
// even for a moment. The handler gets what trim keeps.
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
func listTrimmed[List client.ObjectList, Whole, Trimmed runtime.Object](ctx context.Context, source listWatcher[List], trim func(Whole) Trimmed) (runtime.Object, error) {
	var all internalversion.List
	for next, more := "", true; more; more = next != "" {
		page, err := source.List(ctx, metav1.ListOptions{Limit: listPage, Continue: next})
		if err != nil {
			return nil, err
		}
		err = meta.EachListItem(page, func(object runtime.Object) error {
			all.Items = append(all.Items, trim(object.(Whole)))
			return nil
		})
		if err != nil {
			return nil, err
		}
		all.ResourceVersion, next = page.GetResourceVersion(), page.GetContinue()
	}
	return &all, nil
}
