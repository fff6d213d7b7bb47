// Package sandbox runs a real Kubernetes control plane on loopback, with nodes
// simulated by kwok, and installs the chart in it with Helm.
//
// No container runs. The chart's containers become local processes, with the
// arguments, files and service account that the installed objects give them.
//
// With Options.RealNodes, kubelets run the chart and all other pods in containers instead.
package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// Where the chart is installed.
const (
	Release   = "splittable"
	Namespace = "splittable-system"
)

// Options configure a sandbox. The zero value installs the chart's defaults in
// a cluster without nodes.
type Options struct {
	// Dir is where the file "kubeconfig" appears once the sandbox is ready. The folder "logs" beside
	// it outlives the sandbox. By default Dir is a temporary folder and nothing is kept.
	Dir string
	// Nodes are added before the chart is installed.
	Nodes []*corev1.Node
	// RealNodes replaces kwok with four real nodes and CoreDNS. It needs root on Linux. The chart then runs
	// from the Dockerfile's image, so Nodes, Extender, Images and Intercept do not apply.
	RealNodes bool
	// Chart is a chart folder or archive. The default is the checkout's.
	Chart string
	// Set holds chart values, each as for helm's --set.
	Set []string
	// SkipInstall leaves the chart out, for Install or kubectl to add later.
	SkipInstall bool
	// Extender is the path of the product's binary. The default is
	// $SPLITTABLE_EXTENDER, or else a build of the checkout.
	Extender string
	// Images maps container images to the binaries that stand in for them, so that an upgrade can
	// change the binary. For any other image of the controller, Extender runs.
	Images map[string]string
	// RollingUpdate makes an upgrade replace one replica at a time. By default all stop first.
	RollingUpdate bool
	// ExtraArgs adds flags to etcd, kube-apiserver, kube-controller-manager or kwok.
	ExtraArgs map[string][]string
	// Intercept, when set, stands between each of the chart's containers and the
	// API server. It returns the handler for that container's requests.
	Intercept func(replica int, container string, apiServer http.Handler) http.Handler
	// Progress receives a line for each step of starting.
	Progress io.Writer
}

// Sandbox is a running cluster.
type Sandbox struct {
	// These act as the administrator, without a rate limit. Objects can also read and write tasks.
	Config     *rest.Config
	Client     kubernetes.Interface
	Objects    client.WithWatch
	Kubeconfig string
	// Root is the checkout, and LogDir holds each process's output.
	Root, LogDir string
	// APIServer is the kube-apiserver process.
	APIServer *Process
	// Scheduler is the cluster's default scheduler, not the bundled one.
	Scheduler *Process
	// Real is nil unless Options.RealNodes is set.
	Real *RealCluster

	options   Options
	stateDir  string
	tools     map[string]string
	group     *processGroup
	ports     portPool
	authority *Authority
	serving   KeyPair
	kwok      *Process
	release   release

	mu       sync.Mutex
	cleanups []func()
}

// Start brings a sandbox up. The context limits only the start: the sandbox runs until Stop is called.
func Start(ctx context.Context, options Options) (*Sandbox, error) {
	if options.Progress == nil {
		options.Progress = io.Discard
	}
	s := &Sandbox{options: options}
	steps := []func(context.Context) error{s.claimDir, s.findTools, s.startControlPlane, s.populate, s.publishKubeconfig}
	if options.RealNodes {
		steps = slices.Insert(steps, 0, s.prepareHost)
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			s.Stop()
			return nil, fmt.Errorf("starting the sandbox: %w", err)
		}
	}
	return s, nil
}

// Stop ends every process and removes the cluster's state. It may be called again.
func (s *Sandbox) Stop() {
	s.mu.Lock()
	cleanups := s.cleanups
	s.cleanups = nil
	s.mu.Unlock()
	for _, cleanup := range slices.Backward(cleanups) {
		cleanup()
	}
}

func (s *Sandbox) onStop(cleanup func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cleanups = append(s.cleanups, cleanup)
}

func (s *Sandbox) progress(step string) {
	_, _ = fmt.Fprintln(s.options.Progress, step)
}

func (s *Sandbox) claimDir(context.Context) (err error) {
	if s.Root, err = Root(); err != nil {
		return err
	}
	var disposable []string
	dir := s.options.Dir
	if dir == "" {
		if dir, err = os.MkdirTemp("", "splittable-sandbox-"); err != nil {
			return err
		}
		disposable = append(disposable, dir)
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	unlock, err := lockDir(dir, false)
	if err != nil {
		return fmt.Errorf("is another sandbox running in %s? %w", dir, err)
	}
	s.onStop(unlock)
	s.onStop(s.ports.release)

	s.Kubeconfig = filepath.Join(dir, "kubeconfig")
	s.stateDir, s.LogDir = filepath.Join(dir, "state"), filepath.Join(dir, "logs")
	if s.group, err = newProcessGroup(append(disposable, s.Kubeconfig, s.stateDir)); err != nil {
		return err
	}
	s.onStop(s.group.close)
	return errors.Join(
		os.RemoveAll(s.Kubeconfig), os.RemoveAll(s.stateDir), os.RemoveAll(s.LogDir),
		os.Mkdir(s.stateDir, 0o700), os.Mkdir(s.LogDir, 0o700),
	)
}

func (s *Sandbox) populate(ctx context.Context) error {
	if err := s.AddNodes(ctx, s.options.Nodes...); err != nil {
		return err
	}
	if s.Real == nil {
		s.followRelease(ctx)
	}
	if s.options.SkipInstall {
		return nil
	}
	s.progress("installing the chart with Helm")
	return s.Install(ctx, s.options.Chart)
}

// publishKubeconfig comes last and is atomic, so that scripts can wait for the file.
func (s *Sandbox) publishKubeconfig(context.Context) error {
	return os.Link(s.adminKubeconfig(), s.Kubeconfig)
}

func (s *Sandbox) statePath(parts ...string) string {
	return filepath.Join(s.stateDir, filepath.Join(parts...))
}

// writeFile replaces a file in one step, since its reader may be watching it.
func writeFile(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", content, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
