package sandbox

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/realnodes"
)

//go:embed kubelet.yaml
var kubeletStages []byte

// With simulated nodes there is no Deployment controller: the sandbox runs the chart's Deployment itself.
var controllers = []string{
	"clusterrole-aggregation", "disruption", "endpointslice", "ephemeral-volume", "garbagecollector", "job",
	"namespace", "nodelifecycle", "persistentvolume-binder", "podgc", "pv-protection", "pvc-protection",
	"resourceclaim-controller", "resourcequota", "serviceaccount", "taint-eviction-controller", "ttl-after-finished",
}

func (s *Sandbox) startControlPlane(ctx context.Context) error {
	s.progress("starting etcd and kube-apiserver")
	if err := s.createCredentials(); err != nil {
		return err
	}
	startNodes := s.startKwok
	if s.Real != nil {
		startNodes = s.startRealNodes
		if err := s.exposeAPIServer(ctx); err != nil {
			return err
		}
	}
	etcdURL, err := s.startEtcd(ctx)
	if err != nil {
		return err
	}
	if err := s.startAPIServer(ctx, etcdURL); err != nil {
		return err
	}
	s.progress("starting kube-controller-manager, kube-scheduler and the nodes")
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.startControllerManager(ctx) })
	group.Go(func() error { return s.ConfigureScheduler(ctx, SchedulerConfig("default-scheduler")) })
	group.Go(func() error { return startNodes(ctx) })
	return group.Wait()
}

func (s *Sandbox) createCredentials() (err error) {
	port, err := s.ports.port("kube-apiserver")
	if err != nil {
		return err
	}
	if s.authority, err = NewAuthority(); err != nil {
		return err
	}
	if s.serving, err = s.authority.Issue(loopback, realnodes.APIServerIP, "kubernetes.default.svc"); err != nil {
		return err
	}
	s.Config = &rest.Config{
		Host: "https://" + onLoopback(port), BearerToken: rand.Text(), QPS: -1,
		TLSClientConfig: rest.TLSClientConfig{CAData: s.authority.Cert},
	}
	schedulerToken := rand.Text()
	tokens := fmt.Sprintf("%s,admin,admin,system:masters\n%s,system:kube-scheduler,scheduler\n",
		s.Config.BearerToken, schedulerToken)
	return errors.Join(
		s.createClients(),
		writeFile(s.statePath("tokens.csv"), []byte(tokens)),
		writeFile(s.statePath("ca.crt"), s.authority.Cert),
		writeFile(s.statePath("tls.crt"), s.serving.Cert),
		writeFile(s.statePath("tls.key"), s.serving.Key),
		s.writeKubeconfig(s.adminKubeconfig(), s.Config.Host, s.Config.BearerToken),
		s.writeKubeconfig(s.schedulerKubeconfig(), s.Config.Host, schedulerToken),
	)
}

func (s *Sandbox) createClients() (err error) {
	protobuf := rest.CopyConfig(s.Config)
	protobuf.ContentType = runtime.ContentTypeProtobuf
	if s.Client, err = kubernetes.NewForConfig(protobuf); err != nil {
		return err
	}
	scheme := runtime.NewScheme()
	if err := errors.Join(clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return err
	}
	s.Objects, err = client.NewWithWatch(s.Config, client.Options{Scheme: scheme})
	return err
}

func (s *Sandbox) adminKubeconfig() string     { return s.statePath("admin.kubeconfig") }
func (s *Sandbox) schedulerKubeconfig() string { return s.statePath("scheduler.kubeconfig") }

func (s *Sandbox) writeKubeconfig(path, server, token string) error {
	const name = "splittable-sandbox"
	content, err := clientcmd.Write(clientcmdapi.Config{
		Clusters:       map[string]*clientcmdapi.Cluster{name: {Server: server, CertificateAuthorityData: s.authority.Cert}},
		AuthInfos:      map[string]*clientcmdapi.AuthInfo{name: {Token: token}},
		Contexts:       map[string]*clientcmdapi.Context{name: {Cluster: name, AuthInfo: name}},
		CurrentContext: name,
	})
	if err != nil {
		return err
	}
	return writeFile(path, content)
}

func (s *Sandbox) component(name string, args ...string) *Process {
	command := slices.Concat([]string{s.tools[name]}, args, s.realFlags(name), s.options.ExtraArgs[name])
	return s.newProcess(name, command...)
}

// servingFlags make a Kubernetes component listen on loopback, with a certificate that we trust.
func (s *Sandbox) servingFlags() []string {
	return []string{
		"--bind-address=" + loopback,
		"--tls-cert-file=" + s.statePath("tls.crt"), "--tls-private-key-file=" + s.statePath("tls.key"),
	}
}

func (s *Sandbox) startEtcd(ctx context.Context) (url string, err error) {
	clientPort, clientErr := s.ports.port("etcd")
	peerPort, peerErr := s.ports.port("etcd-peer")
	if err := errors.Join(clientErr, peerErr); err != nil {
		return "", err
	}
	url = "http://" + onLoopback(clientPort)
	etcd := s.component("etcd",
		"--data-dir="+s.statePath("etcd"), "--unsafe-no-fsync", "--quota-backend-bytes=8589934592", "--log-level=warn",
		"--listen-client-urls="+url, "--advertise-client-urls="+url, "--listen-peer-urls=http://"+onLoopback(peerPort),
	)
	etcd.probe = s.httpProbe(url + "/readyz")
	return url, etcd.startReady(ctx)
}

func (s *Sandbox) startAPIServer(ctx context.Context, etcdURL string) error {
	port, err := s.ports.port("kube-apiserver")
	if err != nil {
		return err
	}
	s.APIServer = s.component("kube-apiserver", append(s.servingFlags(),
		"--secure-port="+port, "--advertise-address="+loopback, "--endpoint-reconciler-type=none",
		"--etcd-servers="+etcdURL, "--service-cluster-ip-range="+realnodes.ServiceRange, "--allow-privileged",
		"--authorization-mode=RBAC", "--token-auth-file="+s.statePath("tokens.csv"),
		"--client-ca-file="+s.statePath("ca.crt"), "--requestheader-client-ca-file="+s.statePath("ca.crt"),
		"--requestheader-allowed-names=front-proxy", "--requestheader-username-headers=X-Remote-User",
		"--service-account-issuer=https://kubernetes.default.svc",
		"--service-account-key-file="+s.statePath("tls.key"), "--service-account-signing-key-file="+s.statePath("tls.key"),
		"--enable-admission-plugins=OwnerReferencesPermissionEnforcement",
		// Nodes arrive ready, which saves tainting and untainting each.
		"--disable-admission-plugins=TaintNodesByCondition",
	)...)
	s.APIServer.probe = s.httpProbe(s.Config.Host + "/readyz")
	return s.APIServer.startReady(ctx)
}

// RestartAPIServer kills the API server, unless it is down, and waits for a new one.
func (s *Sandbox) RestartAPIServer(ctx context.Context) error {
	if s.Real != nil {
		s.APIServer.Kill()
		return s.APIServer.startReady(ctx)
	}
	// kwok does not retry a write that fails in flight, so it is restarted too and looks at every pod again.
	s.kwok.Kill()
	s.APIServer.Kill()
	if err := s.APIServer.startReady(ctx); err != nil {
		return err
	}
	return s.kwok.Start()
}

func (s *Sandbox) startControllerManager(ctx context.Context) error {
	manager := s.component("kube-controller-manager",
		"--kubeconfig="+s.adminKubeconfig(), "--secure-port=0", "--leader-elect=false",
		"--controllers="+strings.Join(controllers, ","), "--kube-api-qps=200", "--kube-api-burst=400",
		"--flex-volume-plugin-dir="+s.statePath("flexvolume"),
		// Nodes send no heartbeats, so thousands of them cost nothing while idle.
		"--node-monitor-grace-period=8760h", "--node-startup-grace-period=8760h",
		"--node-eviction-rate=100", "--secondary-node-eviction-rate=100", "--large-cluster-size-threshold=0",
	)
	manager.probe = func(ctx context.Context) error {
		_, err := s.Client.CoreV1().ServiceAccounts(metav1.NamespaceDefault).Get(ctx, "default", metav1.GetOptions{})
		return err
	}
	return manager.startReady(ctx)
}

func (s *Sandbox) startKwok(ctx context.Context) error {
	stages := s.statePath("kubelet.yaml")
	port, err := s.ports.port("kwok")
	if err := errors.Join(err, writeFile(stages, kubeletStages)); err != nil {
		return err
	}
	s.kwok = s.component("kwok", "--kubeconfig="+s.adminKubeconfig(), "--config="+stages, "--v=WARN",
		"--server-address="+onLoopback(port), "--manage-nodes-with-label-selector=!"+LabelKubeletDown)
	s.kwok.probe = s.httpProbe("http://" + onLoopback(port) + "/healthz")
	return s.kwok.startReady(ctx)
}
