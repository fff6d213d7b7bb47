// Package live is the plugin's access to an API server.
package live

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/pager"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/version"
)

const tasksResource = "splittabletasks"

var errNotInstalled = errors.New("the cluster has no SplittableTask resource: install Splittable first")

// Client reads a cluster and creates tasks in it.
type Client struct {
	kube  kubernetes.Interface
	tasks rest.Interface
	warn  func(string)
}

// InCluster reports whether this process runs in a pod with a service account.
func InCluster() bool {
	_, err := rest.InClusterConfig()
	return err == nil
}

type warningHandler func(string)

func (warn warningHandler) HandleWarningHeader(_ int, _, message string) { warn(message) }

// New makes a client. The server's warnings, and its own, go to warn.
func New(config *rest.Config, warn func(string)) (*Client, error) {
	config = rest.CopyConfig(config)
	config.QPS = -1 // The server's own flow control is enough for one command.
	config.UserAgent = "kubectl-split/" + version.Version
	config.WarningHandler = warningHandler(warn)
	kube, err := kubernetes.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	scheme := runtime.NewScheme()
	if err := v1alpha1.AddToScheme(scheme); err != nil {
		return nil, err
	}
	config.APIPath, config.GroupVersion = "/apis", &v1alpha1.GroupVersion
	config.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	tasks, err := rest.RESTClientFor(config)
	if err != nil {
		return nil, err
	}
	return &Client{kube: kube, tasks: tasks, warn: warn}, nil
}

// each visits a list page by page, so that it never has to fit in memory.
func each[List, Item runtime.Object](
	ctx context.Context, list func(context.Context, metav1.ListOptions) (List, error),
	options metav1.ListOptions, visit func(Item),
) error {
	pages := pager.New(func(ctx context.Context, page metav1.ListOptions) (runtime.Object, error) {
		return list(ctx, page)
	})
	pages.PageBufferSize = 1
	return pages.EachListItemWithAlloc(ctx, options, func(object runtime.Object) error {
		item, ok := object.(Item)
		if !ok {
			return fmt.Errorf("the server listed a %T", object)
		}
		visit(item)
		return nil
	})
}

// explain replaces the bare 404 of a cluster that lacks the resource.
func explain(err error) error {
	status, isStatus := errors.AsType[*apierrors.StatusError](err)
	if isStatus && status.ErrStatus.Code == http.StatusNotFound && apierrors.IsUnexpectedServerError(err) {
		return errNotInstalled
	}
	return err
}

// Task gets one task.
func (c *Client) Task(ctx context.Context, namespace, name string) (*v1alpha1.SplittableTask, error) {
	task := &v1alpha1.SplittableTask{}
	err := explain(c.tasks.Get().Namespace(namespace).Resource(tasksResource).Name(name).Do(ctx).Into(task))
	if apierrors.IsNotFound(err) {
		err = fmt.Errorf("%w in namespace %q", err, namespace)
	}
	return task, err
}

// Tasks lists the tasks of one namespace or of all, oldest first.
func (c *Client) Tasks(ctx context.Context, namespace string) ([]*v1alpha1.SplittableTask, error) {
	list := func(ctx context.Context, page metav1.ListOptions) (*v1alpha1.SplittableTaskList, error) {
		list := &v1alpha1.SplittableTaskList{}
		return list, c.tasks.Get().Namespace(namespace).Resource(tasksResource).
			SpecificallyVersionedParams(&page, metav1.ParameterCodec, metav1.SchemeGroupVersion).Do(ctx).Into(list)
	}
	var tasks []*v1alpha1.SplittableTask
	err := each(ctx, list, metav1.ListOptions{}, func(task *v1alpha1.SplittableTask) { tasks = append(tasks, task) })
	slices.SortStableFunc(tasks, func(a, b *v1alpha1.SplittableTask) int {
		return a.CreationTimestamp.Compare(b.CreationTimestamp.Time)
	})
	return tasks, explain(err)
}

// Create creates a task, or only has the server check it.
func (c *Client) Create(
	ctx context.Context, task *v1alpha1.SplittableTask, dryRun bool,
) (*v1alpha1.SplittableTask, error) {
	request := c.tasks.Post().Namespace(task.Namespace).Resource(tasksResource).
		Param("fieldValidation", metav1.FieldValidationStrict)
	if dryRun {
		request.Param("dryRun", metav1.DryRunAll)
	}
	created := &v1alpha1.SplittableTask{}
	return created, explain(request.Body(task).Do(ctx).Into(created))
}

// Pods returns a task's pods by name.
func (c *Client) Pods(ctx context.Context, task *v1alpha1.SplittableTask) (map[string]*corev1.Pod, error) {
	pods := map[string]*corev1.Pod{}
	own := metav1.ListOptions{LabelSelector: v1alpha1.TaskUIDLabel + "=" + string(task.UID)}
	return pods, each(ctx, c.kube.CoreV1().Pods(task.Namespace).List, own, func(pod *corev1.Pod) { pods[pod.Name] = pod })
}

// Logs opens the log of a pod.
func (c *Client) Logs(
	ctx context.Context, namespace, pod string, options *corev1.PodLogOptions,
) (io.ReadCloser, error) {
	return c.kube.CoreV1().Pods(namespace).GetLogs(pod, options).Stream(ctx)
}

// Namespaces lists the names of all namespaces.
func (c *Client) Namespaces(ctx context.Context) ([]string, error) {
	var names []string
	err := each(ctx, c.kube.CoreV1().Namespaces().List, metav1.ListOptions{}, func(namespace *corev1.Namespace) {
		names = append(names, namespace.Name)
	})
	return names, err
}
