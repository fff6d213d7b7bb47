package sandbox

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const tokenSeconds = 365 * 24 * 60 * 60

// listenFlag matches a flag that opens a port, such as --metrics-bind-address=:8080.
var listenFlag = regexp.MustCompile(`^(--[a-z-]+-address|--secure-port)=(?:.*:)?([1-9][0-9]*)$`)

// localPod runs a pod's containers as processes. It changes only their ports,
// their paths, and how they find the service account's token.
type localPod struct {
	sandbox   *Sandbox
	name      string
	spec      corev1.PodSpec
	ports     map[string]string
	processes []*Process
}

func (s *Sandbox) newLocalPod(ctx context.Context, name string, replica int, spec corev1.PodSpec) (*localPod, error) {
	pod := &localPod{sandbox: s, name: name, spec: spec, ports: map[string]string{}}
	if err := errors.Join(pod.assignPorts(), pod.mountVolumes(ctx)); err != nil {
		return nil, err
	}
	request := &authenticationv1.TokenRequest{
		Spec: authenticationv1.TokenRequestSpec{ExpirationSeconds: new(int64(tokenSeconds))},
	}
	accounts := s.Client.CoreV1().ServiceAccounts(Namespace)
	token, err := accounts.CreateToken(ctx, spec.ServiceAccountName, request, metav1.CreateOptions{})
	if err != nil {
		return nil, err
	}
	for _, container := range spec.Containers {
		server, err := s.apiServerFor(replica, container.Name)
		if err != nil {
			return nil, err
		}
		if err := s.writeKubeconfig(pod.kubeconfig(container), server, token.Status.Token); err != nil {
			return nil, err
		}
		process, err := pod.newProcess(ctx, container)
		if err != nil {
			return nil, err
		}
		pod.processes = append(pod.processes, process)
	}
	return pod, nil
}

func isScheduler(container corev1.Container) bool {
	return slices.Equal(container.Command, []string{"kube-scheduler"})
}

func (p *localPod) kubeconfig(container corev1.Container) string {
	return p.sandbox.statePath(p.name, container.Name+".kubeconfig")
}

func (p *localPod) volumeDir(volume string) string { return p.sandbox.statePath(p.name, volume) }

func (p *localPod) assignPorts() (err error) {
	for _, container := range p.spec.Containers {
		for _, arg := range container.Args {
			if match := listenFlag.FindStringSubmatch(arg); match != nil {
				if p.ports[match[2]], err = p.sandbox.ports.port(p.name + ":" + match[2]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// address returns the local address that a listening flag was mapped to, or "" if the container lacks the flag.
func (p *localPod) address(container corev1.Container, flag string) string {
	for _, arg := range slices.Backward(container.Args) {
		if match := listenFlag.FindStringSubmatch(arg); match != nil && match[1] == flag {
			return onLoopback(p.ports[match[2]])
		}
	}
	return ""
}

func (p *localPod) extenderURL() string {
	for _, container := range p.spec.Containers {
		address := p.address(container, "--extender-bind-address")
		switch {
		case address == "":
		case slices.ContainsFunc(container.Args, func(arg string) bool { return strings.HasPrefix(arg, "--tls-cert-file=") }):
			return "https://" + address
		default:
			return "http://" + address
		}
	}
	return ""
}

func (p *localPod) newProcess(ctx context.Context, container corev1.Container) (*Process, error) {
	s, kubeconfig := p.sandbox, p.kubeconfig(container)
	var argv []string
	if isScheduler(container) {
		argv = append([]string{
			s.tools["kube-scheduler"],
			"--authentication-kubeconfig=" + kubeconfig, "--authorization-kubeconfig=" + kubeconfig,
		}, s.servingFlags()...)
	} else {
		binary, err := s.extenderBinary(ctx, container.Image)
		if err != nil {
			return nil, err
		}
		argv = []string{binary}
	}
	for _, arg := range container.Args {
		argv = append(argv, p.remapArg(container, arg))
	}
	process := s.newProcess(p.name+"-"+container.Name, argv...)
	process.env = append(process.env, "KUBECONFIG="+kubeconfig)
	for _, variable := range container.Env {
		if variable.ValueFrom != nil {
			return nil, fmt.Errorf("variable %s: the sandbox supports only literal values", variable.Name)
		}
		process.env = append(process.env, variable.Name+"="+variable.Value)
	}
	if probe := container.ReadinessProbe; probe != nil && probe.HTTPGet != nil {
		get := probe.HTTPGet
		scheme, host := strings.ToLower(string(get.Scheme)), onLoopback(p.ports[get.Port.String()])
		process.probe = s.httpProbe(scheme + "://" + host + get.Path)
	}
	return process, nil
}

func (p *localPod) remapArg(container corev1.Container, arg string) string {
	if match := listenFlag.FindStringSubmatch(arg); match != nil {
		if match[1] == "--secure-port" {
			return match[1] + "=" + p.ports[match[2]]
		}
		return match[1] + "=" + onLoopback(p.ports[match[2]])
	}
	for _, mount := range container.VolumeMounts {
		arg = strings.Replace(arg, "="+mount.MountPath+"/", "="+p.volumeDir(mount.Name)+"/", 1)
	}
	return arg
}

// mountVolumes writes the files of ConfigMaps and Secrets, or brings them up to date.
func (p *localPod) mountVolumes(ctx context.Context) error {
	for _, volume := range p.spec.Volumes {
		files, err := p.volumeFiles(ctx, volume)
		if err != nil {
			return fmt.Errorf("mounting volume %s: %w", volume.Name, err)
		}
		for name, content := range files {
			path := filepath.Join(p.volumeDir(volume.Name), name)
			if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, content) {
				continue
			}
			if err := writeFile(path, content); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *localPod) volumeFiles(ctx context.Context, volume corev1.Volume) (map[string][]byte, error) {
	core := p.sandbox.Client.CoreV1()
	switch {
	case volume.Secret != nil:
		secret, err := core.Secrets(Namespace).Get(ctx, volume.Secret.SecretName, metav1.GetOptions{})
		if err != nil {
			return nil, err
		}
		return secret.Data, nil
	case volume.ConfigMap != nil:
		configMap, err := core.ConfigMaps(Namespace).Get(ctx, volume.ConfigMap.Name, metav1.GetOptions{})
		if err != nil {
			return nil, err
		}
		files := map[string][]byte{}
		for name, text := range configMap.Data {
			if files[name], err = p.remapFile(text); err != nil {
				return nil, err
			}
		}
		return files, nil
	default:
		return nil, nil
	}
}

func (p *localPod) remapFile(text string) ([]byte, error) {
	var replacements []string
	for declared, local := range p.ports {
		replacements = append(replacements, onLoopback(declared), onLoopback(local))
	}
	content := []byte(strings.NewReplacer(replacements...).Replace(text))
	scheduler := slices.IndexFunc(p.spec.Containers, isScheduler)
	if scheduler < 0 || !strings.Contains(text, "kind: KubeSchedulerConfiguration") {
		return content, nil
	}
	return withKubeconfig(content, p.kubeconfig(p.spec.Containers[scheduler]))
}
