// Package stubapi stands in for an API server that holds more pods than a real
// one could on a small machine. It serves lists and watches of objects that it
// generates as they are sent, and the few writes that a leader makes for waiting tasks.
package stubapi

import (
	"encoding/json"
	"net/http"
	"path"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/runtime/serializer/streaming"
	utilruntime "k8s.io/apimachinery/pkg/util/runtime"
	"k8s.io/apimachinery/pkg/watch"
	restwatch "k8s.io/client-go/rest/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
)

const resourceVersion = "1"

var (
	scheme = runtime.NewScheme()
	codecs = serializer.NewCodecFactory(scheme)
)

func init() {
	utilruntime.Must(corev1.AddToScheme(scheme))
	utilruntime.Must(schedulingv1.AddToScheme(scheme))
	utilruntime.Must(storagev1.AddToScheme(scheme))
	utilruntime.Must(v1alpha1.AddToScheme(scheme))
}

type collection struct {
	kind   schema.GroupVersionKind
	count  int
	object func(i int) client.Object
	// shards is how many of the first objects are shard pods.
	shards int
	// changes is nil for a kind that never changes.
	changes func(since int) ([]client.Object, <-chan struct{})
}

// New serves realistic nodes, pods, volumes and tasks, and none of the other kinds that the controller watches.
// The tasks' shards are among the pods.
// Without streamingLists it refuses them, as a server with that feature off does.
func New(nodes, pods int, tasks *Tasks, streamingLists bool) http.Handler {
	core, ours := corev1.SchemeGroupVersion, v1alpha1.GroupVersion
	claim := func(i int) client.Object { return workload.RealisticClaim(i) }
	volume := func(i int) client.Object { return workload.RealisticVolume(i) }
	mux := http.NewServeMux()
	discovered := map[string]metav1.APIResourceList{}
	node := func(i int) client.Object { return workload.RealisticNode(i) }
	pod := func(i int) client.Object {
		if i < tasks.shards() {
			return tasks.shard(i)
		}
		return workload.RealisticPod(i-tasks.shards(), nodes)
	}
	tasksRoute := "/apis/" + ours.String()
	claims := workload.Claims(pods)
	priorityClass := schedulingv1.SchemeGroupVersion.WithKind("PriorityClass")
	for route, c := range map[string]collection{
		"/api/v1/nodes":          {kind: core.WithKind("Node"), count: nodes, object: node},
		"/api/v1/pods":           {kind: core.WithKind("Pod"), count: pods, object: pod, shards: tasks.shards()},
		"/api/v1/limitranges":    {kind: core.WithKind("LimitRange")},
		"/api/v1/resourcequotas": {kind: core.WithKind("ResourceQuota")},

		"/api/v1/namespaces":             {kind: core.WithKind("Namespace")},
		"/api/v1/persistentvolumeclaims": {kind: core.WithKind("PersistentVolumeClaim"), count: claims, object: claim},
		"/api/v1/persistentvolumes":      {kind: core.WithKind("PersistentVolume"), count: claims, object: volume},

		"/apis/storage.k8s.io/v1/storageclasses":     {kind: storagev1.SchemeGroupVersion.WithKind("StorageClass")},
		"/apis/storage.k8s.io/v1/csidrivers":         {kind: storagev1.SchemeGroupVersion.WithKind("CSIDriver")},
		"/apis/scheduling.k8s.io/v1/priorityclasses": {kind: priorityClass},
		tasksRoute + "/splittabletasks": {
			kind: ours.WithKind(v1alpha1.Kind), count: len(tasks.first), object: tasks.task, changes: tasks.since,
		},
	} {
		mux.HandleFunc("GET "+route, func(w http.ResponseWriter, r *http.Request) { c.serve(w, r, streamingLists) })
		resource := metav1.APIResource{Name: path.Base(route), Kind: c.kind.Kind, Namespaced: c.kind.Kind != "Node"}
		discovered[path.Dir(route)] = metav1.APIResourceList{
			GroupVersion: c.kind.GroupVersion().String(),
			APIResources: append(discovered[path.Dir(route)].APIResources, resource),
		}
	}
	for route, resources := range discovered {
		mux.Handle("GET "+route, document(resources))
	}
	mux.HandleFunc("PUT "+tasksRoute+"/namespaces/{namespace}/splittabletasks/{name}/status", tasks.updateStatus)
	mux.HandleFunc("POST /api/v1/namespaces/{namespace}/pods", dryRun)
	mux.HandleFunc("POST /apis/events.k8s.io/v1/namespaces/{namespace}/events", acknowledge)
	mux.Handle("GET /api", document(metav1.APIVersions{Versions: []string{core.Version}}))
	mux.Handle("GET /apis", document(metav1.APIGroupList{Groups: []metav1.APIGroup{{
		Name: ours.Group, Versions: []metav1.GroupVersionForDiscovery{{GroupVersion: ours.String(), Version: ours.Version}},
	}}}))
	return mux
}

func document[T any](content T) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", runtime.ContentTypeJSON)
		_ = json.NewEncoder(w).Encode(content) // The client has hung up.
	}
}

func (c collection) serve(w http.ResponseWriter, r *http.Request, streamingLists bool) {
	mediaType := runtime.ContentTypeJSON
	if r.URL.Query().Has("labelSelector") {
		c.count = c.shards // The product selects only shards.
	}
	if r.URL.Query().Get("fieldSelector") == "spec.nodeName=" {
		c.count = 0 // Every pod is bound.
	}
	if c.kind.Group == "" && strings.HasPrefix(r.Header.Get("Accept"), runtime.ContentTypeProtobuf) && !wantsMetadata(r) {
		mediaType = runtime.ContentTypeProtobuf
	}
	format, _ := runtime.SerializerInfoForMediaType(codecs.SupportedMediaTypes(), mediaType)
	w.Header().Set("Content-Type", mediaType)
	var err error
	switch query := r.URL.Query(); {
	case !query.Has("watch"):
		err = c.list(w, r, codecs.EncoderForVersion(format.Serializer, c.kind.GroupVersion()))
	case query.Has("sendInitialEvents") && !streamingLists:
		http.Error(w, "sendInitialEvents is forbidden", http.StatusUnprocessableEntity)
	default:
		err = c.watch(w, r, format)
	}
	if err != nil && r.Context().Err() == nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

func wantsMetadata(r *http.Request) bool {
	return strings.Contains(r.Header.Get("Accept"), "as=PartialObjectMetadataList")
}

func (c collection) at(i int) client.Object {
	object := c.object(i)
	object.SetResourceVersion(resourceVersion)
	return object
}

// list ignores the limit at resource version 0, as the real server's watch cache does.
func (c collection) list(w http.ResponseWriter, r *http.Request, encoder runtime.Encoder) error {
	query := r.URL.Query()
	from, _ := strconv.Atoi(query.Get("continue"))
	limit, _ := strconv.Atoi(query.Get("limit"))
	to, next := c.count, ""
	if limit > 0 && from+limit < to && query.Get("resourceVersion") != "0" {
		to, next = from+limit, strconv.Itoa(from+limit)
	}
	if wantsMetadata(r) {
		list := metav1.PartialObjectMetadataList{
			TypeMeta: metav1.TypeMeta{APIVersion: metav1.SchemeGroupVersion.String(), Kind: "PartialObjectMetadataList"},
			ListMeta: metav1.ListMeta{ResourceVersion: resourceVersion, Continue: next},
		}
		for i := from; i < to; i++ {
			list.Items = append(list.Items, *meta.AsPartialObjectMetadata(c.at(i)))
		}
		return json.NewEncoder(w).Encode(list)
	}
	var items []runtime.Object
	for i := from; i < to; i++ {
		items = append(items, c.at(i))
	}
	object, err := scheme.New(c.kind.GroupVersion().WithKind(c.kind.Kind + "List"))
	if err != nil {
		return err
	}
	list := object.(client.ObjectList)
	list.SetResourceVersion(resourceVersion)
	list.SetContinue(next)
	if err := meta.SetList(list, items); err != nil {
		return err
	}
	return encoder.Encode(list, w)
}

func (c collection) watch(w http.ResponseWriter, r *http.Request, format runtime.SerializerInfo) error {
	frames := streaming.NewEncoder(format.StreamSerializer.NewFrameWriter(w), format.StreamSerializer.Serializer)
	events := restwatch.NewEncoder(frames, codecs.EncoderForVersion(format.Serializer, c.kind.GroupVersion()))
	if r.URL.Query().Has("sendInitialEvents") {
		if err := c.sendAll(events); err != nil {
			return err
		}
	}
	for sent := 0; ; {
		var changes []client.Object
		var more <-chan struct{}
		if c.changes != nil {
			changes, more = c.changes(sent)
		}
		for _, object := range changes {
			// Encoding writes to the object, which other watches share.
			if err := events.Encode(&watch.Event{Type: watch.Modified, Object: object.DeepCopyObject()}); err != nil {
				return err
			}
		}
		if err := http.NewResponseController(w).Flush(); err != nil {
			return err
		}
		select {
		case <-r.Context().Done():
			return nil
		case <-more:
			sent += len(changes)
		}
	}
}

func (c collection) sendAll(events *restwatch.Encoder) error {
	for i := range c.count {
		if err := events.Encode(&watch.Event{Type: watch.Added, Object: c.at(i)}); err != nil {
			return err
		}
	}
	object, err := scheme.New(c.kind)
	if err != nil {
		return err
	}
	end := object.(client.Object)
	end.SetResourceVersion(resourceVersion)
	end.SetAnnotations(map[string]string{metav1.InitialEventsAnnotationKey: "true"})
	return events.Encode(&watch.Event{Type: watch.Bookmark, Object: end})
}
