package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"
)

const (
	kueueNamespace = "kueue-system"
	kueueAccount   = "kueue-controller-manager"
)

// kueueConfig turns on Kueue's own certificate management, because without it Kueue reads
// a fixed path under /etc. Its webhook still serves the certificate that is in certDir.
const kueueConfig = `apiVersion: config.kueue.x-k8s.io/v1beta2
kind: Configuration
namespace: ` + kueueNamespace + `
health: {healthProbeBindAddress: "` + loopback + `:%s"}
metrics: {bindAddress: "0"}
webhook: {host: ` + loopback + `, port: %s, certDir: %q}
internalCertManagement: {enable: true}
leaderElection: {leaderElect: false}
featureGates: {VisibilityOnDemand: false}
integrations:
  frameworks: [%s]
  externalFrameworks: [%s]
%s`

// Kueue is the real Kueue, unmodified, with its own RBAC and webhooks.
type Kueue struct {
	*Process
	// Frameworks are the built-in integrations, and Settings is YAML with more top-level
	// keys of the configuration. Both apply from the next Restart.
	Frameworks []string
	Settings   string

	sandbox                 *Sandbox
	healthPort, webhookPort string
}

// InstallKueue installs Kueue's CRDs, rights and webhooks. No pod can be created from
// then until [Kueue.Restart] has started it.
func (s *Sandbox) InstallKueue(ctx context.Context) (*Kueue, error) {
	binary, components, err := s.findKueue(ctx)
	if err != nil {
		return nil, err
	}
	healthPort, healthErr := s.ports.port("kueue-health")
	webhookPort, webhookErr := s.ports.port("kueue-webhook")
	if err := errors.Join(healthErr, webhookErr); err != nil {
		return nil, err
	}
	k := &Kueue{
		Process: s.newProcess("kueue", binary, "--config="+s.statePath("kueue.yaml"), "--zap-log-level=2"),
		sandbox: s, healthPort: healthPort, webhookPort: webhookPort, Frameworks: []string{"batch/job", "pod"},
	}
	k.env = append(k.env, "KUBECONFIG="+s.statePath("kueue.kubeconfig"))
	k.probe = s.httpProbe("http://" + onLoopback(healthPort) + "/readyz")
	for _, step := range []func(context.Context, string) error{k.installCRDs, k.installAccount, k.installWebhooks} {
		if err := step(ctx, components); err != nil {
			return nil, fmt.Errorf("installing Kueue: %w", err)
		}
	}
	return k, nil
}

// Restart runs Kueue with these integrations.externalFrameworks, and waits until it is ready.
func (k *Kueue) Restart(ctx context.Context, externalFrameworks ...string) error {
	k.Kill()
	config := fmt.Appendf(nil, kueueConfig, k.healthPort, k.webhookPort, k.sandbox.stateDir,
		strings.Join(k.Frameworks, ", "), strings.Join(externalFrameworks, ", "), k.Settings)
	if err := writeFile(k.sandbox.statePath("kueue.yaml"), config); err != nil {
		return err
	}
	return k.startReady(ctx)
}

// findKueue returns Kueue's binary, and the folder of its module that has its manifests.
func (s *Sandbox) findKueue(ctx context.Context) (binary, components string, err error) {
	tool := exec.CommandContext(ctx, filepath.Join(s.Root, "hack", "tool"), "kueue")
	tool.Stderr = s.options.Progress
	if binary, err = s.output(tool); err != nil {
		return "", "", err
	}
	download := exec.CommandContext(ctx, "go", "mod", "download", "-json", "sigs.k8s.io/kueue")
	download.Dir = filepath.Join(s.Root, "hack", "tools", "kueue")
	described, err := s.output(download)
	if err != nil {
		return "", "", err
	}
	var module struct{ Dir string }
	err = json.Unmarshal([]byte(described), &module)
	return strings.TrimSpace(binary), filepath.Join(module.Dir, "config", "components"), err
}

// installCRDs serves only the stored version of each kind, so the conversion webhook is never called.
// It is declared because Kueue does not start until it has written its authority there.
func (k *Kueue) installCRDs(ctx context.Context, components string) error {
	paths, err := filepath.Glob(filepath.Join(components, "crd", "bases", "*.yaml"))
	if err != nil {
		return err
	}
	folder := k.sandbox.statePath("kueue-crds")
	for _, path := range paths {
		var crd apiextensionsv1.CustomResourceDefinition
		content, err := os.ReadFile(path)
		if err := errors.Join(err, yaml.Unmarshal(content, &crd)); err != nil {
			return err
		}
		crd.Spec.Versions = slices.DeleteFunc(crd.Spec.Versions,
			func(version apiextensionsv1.CustomResourceDefinitionVersion) bool { return !version.Storage })
		crd.Spec.Conversion = &apiextensionsv1.CustomResourceConversion{
			Strategy: apiextensionsv1.WebhookConverter,
			Webhook: &apiextensionsv1.WebhookConversion{
				ConversionReviewVersions: []string{"v1"},
				ClientConfig:             &apiextensionsv1.WebhookClientConfig{URL: k.url("/convert")},
			},
		}
		content, err = json.Marshal(crd)
		if err := errors.Join(err, writeFile(filepath.Join(folder, crd.Name+".json"), content)); err != nil {
			return err
		}
	}
	return k.kubectl(ctx, []string{"create", "-f", folder}, []string{"wait", "--for=condition=Established", "-f", folder})
}

func (k *Kueue) installAccount(ctx context.Context, components string) error {
	s, account := k.sandbox, "--serviceaccount="+kueueNamespace+":"+kueueAccount
	create := func(args ...string) []string { return append([]string{"create", "-n", kueueNamespace}, args...) }
	if err := k.kubectl(ctx,
		create("namespace", kueueNamespace),
		create("serviceaccount", kueueAccount),
		create("secret", "generic", "kueue-webhook-server-cert"),
		create("-f", filepath.Join(components, "rbac", "role.yaml")),
		create("clusterrolebinding", "kueue", "--clusterrole=manager-role", account),
		create("role", "kueue-secrets", "--resource=secrets", "--verb=get,list,watch,update"),
		create("rolebinding", "kueue-secrets", "--role=kueue-secrets", account),
	); err != nil {
		return err
	}
	token, err := s.Kubectl(ctx, create("token", kueueAccount, "--duration=24h")...)
	if err != nil {
		return err
	}
	return s.writeKubeconfig(s.statePath("kueue.kubeconfig"), s.Config.Host, strings.TrimSpace(token))
}

// installWebhooks keeps the manifests' names, which lack the prefix under which Kueue
// would look for them to write its own authority in.
func (k *Kueue) installWebhooks(ctx context.Context, components string) error {
	content, err := os.ReadFile(filepath.Join(components, "webhook", "manifests.yaml"))
	if err != nil {
		return err
	}
	first, second, _ := strings.Cut(strings.TrimPrefix(string(content), "---\n"), "\n---\n")
	var mutating admissionv1.MutatingWebhookConfiguration
	var validating admissionv1.ValidatingWebhookConfiguration
	if err := errors.Join(
		yaml.Unmarshal([]byte(first), &mutating), yaml.Unmarshal([]byte(second), &validating),
	); err != nil {
		return err
	}
	local := func(config *admissionv1.WebhookClientConfig) {
		*config = admissionv1.WebhookClientConfig{URL: k.url(*config.Service.Path), CABundle: k.sandbox.authority.Cert}
	}
	for i := range mutating.Webhooks {
		local(&mutating.Webhooks[i].ClientConfig)
	}
	for i := range validating.Webhooks {
		local(&validating.Webhooks[i].ClientConfig)
	}
	return errors.Join(k.sandbox.Objects.Create(ctx, &mutating), k.sandbox.Objects.Create(ctx, &validating))
}

func (k *Kueue) url(path string) *string { return new("https://" + onLoopback(k.webhookPort) + path) }

func (k *Kueue) kubectl(ctx context.Context, commands ...[]string) error {
	for _, args := range commands {
		if _, err := k.sandbox.Kubectl(ctx, args...); err != nil {
			return err
		}
	}
	return nil
}
