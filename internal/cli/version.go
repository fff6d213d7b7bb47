package cli

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/version"
)

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the plugin's version",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return a.print(fmt.Sprintf("kubectl-split %s (%s, %s, %s/%s)\n",
				version.Version, v1alpha1.GroupVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH))
		},
	}
}
