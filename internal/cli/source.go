package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/internal/cli/input"
	"splittable.dev/splittable/internal/cli/preview"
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
