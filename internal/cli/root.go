// Package cli holds the commands of the kubectl plugin.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/cli-runtime/pkg/genericiooptions"
	"k8s.io/client-go/tools/clientcmd"

	"splittable.dev/splittable/internal/cli/live"
	"splittable.dev/splittable/internal/cli/text"
)

const (
	exitError    = 1
	exitMustWait = 3
)

// errMustWait ends a plan whose output has already said why.
var errMustWait = errors.New("some tasks must wait")

// app is what all commands share.
type app struct {
	genericiooptions.IOStreams
	kube   *genericclioptions.ConfigFlags
	warned sync.Map
	stderr sync.Mutex
}

// Run executes a command line, program name first, and returns the exit status.
func Run(ctx context.Context, commandLine []string, streams genericiooptions.IOStreams) int {
	a := &app{IOStreams: streams, kube: genericclioptions.NewConfigFlags(true)}
	root := a.rootCommand()
	root.SetArgs(arguments(commandLine))
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, errMustWait) {
		return exitMustWait
	}
	faults := []error{err}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		faults = joined.Unwrap()
	}
	for _, fault := range faults {
		a.note("error: " + text.SafeBlock(strings.TrimSpace(fault.Error())))
	}
	return exitError
}

// arguments drops the program's name. kubectl completes a plugin's arguments by
// running kubectl_complete-split, which can be a link to this program.
func arguments(commandLine []string) []string {
	if strings.HasPrefix(filepath.Base(commandLine[0]), "kubectl_complete-") {
		return append([]string{cobra.ShellCompRequestCmd}, commandLine[1:]...)
	}
	return commandLine[1:]
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "kubectl-split",
		Short:         "Plan, run and follow tasks that are larger than any node",
		Annotations:   map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl split"},
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.CompletionOptions.DisableDefaultCmd = true
	root.SetIn(a.In)
	root.SetOut(a.Out)
	root.SetErr(a.ErrOut)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	a.kube.AddFlags(root.PersistentFlags())
	a.completeKubeFlags(root)
	root.AddCommand(a.planCommand(), a.runCommand(), a.statusCommand(), a.capacityCommand(), a.logsCommand(),
		a.simulateCommand(), a.versionCommand(), a.completionCommand())
	return root
}

// note writes a line to standard error, where a failure has nowhere to be reported.
func (a *app) note(line string) {
	a.stderr.Lock()
	defer a.stderr.Unlock()
	_, _ = fmt.Fprintln(a.ErrOut, line)
}

// warn says each thing once.
func (a *app) warn(message string) {
	if _, repeated := a.warned.LoadOrStore(message, true); !repeated {
		a.note("warning: " + text.Safe(message))
	}
}

func (a *app) print(s string) error {
	_, err := fmt.Fprint(a.Out, s)
	return err
}

// connect returns a client for the kubeconfig's cluster, and the namespace to work in.
func (a *app) connect() (*live.Client, string, error) {
	// Without this check, client-go would try an API server on localhost.
	loader := a.kube.ToRawKubeConfigLoader()
	raw, err := loader.RawConfig()
	isNamed := cmp.Or(*a.kube.APIServer, *a.kube.Context, *a.kube.ClusterName, raw.CurrentContext) != ""
	if err == nil && !isNamed && !live.InCluster() {
		return nil, "", errNoCluster
	}
	config, err := a.kube.ToRESTConfig()
	if clientcmd.IsEmptyConfig(err) {
		err = errNoCluster
	}
	if err != nil {
		return nil, "", err
	}
	namespace, _, err := loader.Namespace()
	if err != nil {
		return nil, "", err
	}
	client, err := live.New(config, a.warn)
	return client, namespace, err
}

var errNoCluster = errors.New("no cluster is configured: set KUBECONFIG, or pass --kubeconfig or --context")

// oneName accepts a task's name, also as kubectl's -o name prints it.
func oneName(arg string) string {
	kind, name, qualified := strings.Cut(arg, "/")
	kind, _, _ = strings.Cut(kind, ".")
	if qualified && (kind == "st" || strings.TrimSuffix(kind, "s") == "splittabletask") {
		return name
	}
	return arg
}
