// Command extender runs Splittable's controller and scheduler extender.
package main

import (
	"flag"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"k8s.io/client-go/kubernetes"
	"k8s.io/klog/v2"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/log/zap"

	"splittable.dev/splittable/internal/controller/reconciler"
	"splittable.dev/splittable/internal/version"
)

func main() {
	ctx := ctrl.SetupSignalHandler()
	if os.Getenv("GOGC") == "" {
		go limitGarbage(ctx)
	}
	if err := newCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "extender:", err)
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	var (
		settings settings
		logging  zap.Options
	)
	command := &cobra.Command{
		Use:           "extender",
		Short:         "Run Splittable's controller and scheduler extender",
		Version:       version.Version,
		Args:          cobra.NoArgs,
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(*cobra.Command, []string) error {
			logger := zap.New(zap.UseFlagOptions(&logging))
			ctrl.SetLogger(logger)
			klog.SetLogger(logger)
			return settings.complete()
		},
		RunE: func(command *cobra.Command, _ []string) error { return serve(command.Context(), settings) },
	}
	command.CompletionOptions.DisableDefaultCmd = true
	settings.addFlags(command.Flags(), command.PersistentFlags())
	libraryFlags := flag.NewFlagSet("", flag.ContinueOnError)
	logging.BindFlags(libraryFlags)
	ctrl.RegisterFlags(libraryFlags)
	command.PersistentFlags().AddGoFlagSet(libraryFlags)
	command.AddCommand(newReleaseCommand(&settings))
	return command
}

func newReleaseCommand(settings *settings) *cobra.Command {
	return &cobra.Command{
		Use:   "release-pods",
		Short: "After uninstalling, remove the finalizer from all shard pods and delete those never bound",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := settings.restConfig()
			if err != nil {
				return err
			}
			clientset, err := kubernetes.NewForConfig(config)
			if err != nil {
				return err
			}
			released, err := reconciler.ReleaseAllPods(command.Context(), clientset.CoreV1())
			ctrl.Log.Info("Released shard pods", "count", released)
			return err
		},
	}
}
