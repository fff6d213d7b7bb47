package sandbox

import (
	"context"
	"errors"
	"os"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"
)

// SchedulerConfig is a KubeSchedulerConfiguration with one profile and the
// bundled scheduler's client limits. More top-level keys can be appended.
func SchedulerConfig(schedulerName string) string {
	return `apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
clientConnection: {qps: 200, burst: 400}
profiles: [{schedulerName: ` + schedulerName + `}]
`
}

// StartScheduler runs one more kube-scheduler and waits until it is ready. The
// configuration is YAML; the sandbox adds credentials and turns leader election off.
func (s *Sandbox) StartScheduler(ctx context.Context, name, config string) (*Process, error) {
	port, portErr := s.ports.port(name)
	connected, configErr := withKubeconfig([]byte(config), s.schedulerKubeconfig())
	if err := errors.Join(portErr, configErr); err != nil {
		return nil, err
	}
	path := s.statePath(name + ".yaml")
	if err := writeFile(path, connected); err != nil {
		return nil, err
	}
	argv := []string{s.tools["kube-scheduler"], "--config=" + path, "--secure-port=" + port, "--leader-elect=false"}
	scheduler := s.newProcess(name, append(argv, s.servingFlags()...)...)
	scheduler.probe = s.httpProbe("https://" + onLoopback(port) + "/readyz")
	return scheduler, scheduler.startReady(ctx)
}

// ConfigureScheduler restarts the cluster's default scheduler with a configuration.
func (s *Sandbox) ConfigureScheduler(ctx context.Context, config string) (err error) {
	if s.Scheduler != nil {
		s.Scheduler.Kill()
	}
	s.Scheduler, err = s.StartScheduler(ctx, "kube-scheduler", config)
	return err
}

// CurrentSchedulerConfig returns the configuration that the cluster's default scheduler was last given.
func (s *Sandbox) CurrentSchedulerConfig() ([]byte, error) {
	return os.ReadFile(s.statePath("kube-scheduler.yaml"))
}

// withKubeconfig puts a kubeconfig's path into a scheduler's configuration, since kube-scheduler
// ignores its --kubeconfig flag when it has a configuration file.
func withKubeconfig(config []byte, kubeconfig string) ([]byte, error) {
	var parsed unstructured.Unstructured
	if err := yaml.Unmarshal(config, &parsed); err != nil {
		return nil, err
	}
	if err := unstructured.SetNestedField(parsed.Object, kubeconfig, "clientConnection", "kubeconfig"); err != nil {
		return nil, err
	}
	return yaml.Marshal(parsed.Object)
}
