package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"splittable.dev/splittable/internal/cli/input"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/pkg/capacity"
)

// fileFlags name the input, as they do for kubectl apply.
type fileFlags struct {
	paths     []string
	recursive bool
}

func (f *fileFlags) addTo(cmd *cobra.Command, usage string) {
	cmd.Flags().StringArrayVarP(&f.paths, "filename", "f", nil, usage)
	cmd.Flags().BoolVarP(&f.recursive, "recursive", "R", false, "read the subfolders of a folder too")
}

// read loads the files. The arguments count as files too, so that a shell can
// expand -f *.yaml.
func (a *app) read(ctx context.Context, files fileFlags, args []string) (*preview.Cluster, error) {
	// Files alone need no kubeconfig, so a broken one is no error yet.
	namespace, _, _ := a.kube.ToRawKubeConfigLoader().Namespace()
	return input.Read(ctx, input.Options{
		Paths: append(files.paths, args...), Recursive: files.recursive, Stdin: a.In,
		Namespace: cmp.Or(*a.kube.Namespace, namespace, metav1.NamespaceDefault),
		Warn:      a.warn,
	})
}

// cluster reads the files if there are any, and otherwise the live cluster.
func (a *app) cluster(ctx context.Context, files fileFlags, args []string) (*preview.Cluster, error) {
	if len(files.paths)+len(args) == 0 {
		client, _, err := a.connect()
		if err != nil {
			return nil, err
		}
		return client.Cluster(ctx)
	}
	cluster, err := a.read(ctx, files, args)
	if err == nil && len(cluster.Nodes) == 0 {
		return nil, errors.New("the input holds no Nodes")
	}
	return cluster, err
}

func addSelectorFlag(cmd *cobra.Command, selector *string) {
	cmd.Flags().StringVarP(selector, "selector", "l", "", "count only nodes with these labels, such as pool=batch")
}

// selectedNodes returns the cluster, and the capacity of those of its nodes that match a label selector.
func (a *app) selectedNodes(
	ctx context.Context, files fileFlags, args []string, selector string,
) (*preview.Cluster, []capacity.NodeRoom, error) {
	wanted, err := labels.Parse(selector)
	if err != nil {
		return nil, nil, fmt.Errorf("--selector: %w", err)
	}
	cluster, err := a.cluster(ctx, files, args)
	if err != nil {
		return nil, nil, err
	}
	isUnwanted := func(node capacity.NodeRoom) bool { return !wanted.Matches(labels.Set(node.Node.Labels)) }
	return cluster, slices.DeleteFunc(cluster.Rooms(), isUnwanted), nil
}
