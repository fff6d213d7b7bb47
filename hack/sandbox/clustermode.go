package sandbox

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/hack/realnodes"
)

// ExtenderHost is the name of the extender's Service in cluster mode.
const ExtenderHost = "splittable-extender." + Namespace + ".svc"

// InstallInClusterMode follows docs/scheduler-modes.md in a sandbox that was started with SkipInstall:
// it installs the chart with certificates, and gives the cluster's scheduler the chart's configuration.
func (s *Sandbox) InstallInClusterMode(ctx context.Context, set ...string) error {
	authority, err := NewAuthority()
	if err != nil {
		return err
	}
	server, serverErr := authority.Issue(ExtenderHost)
	client, clientErr := authority.Issue("kube-scheduler")
	if err := errors.Join(serverErr, clientErr, s.AddNamespace(ctx, Namespace)); err != nil {
		return err
	}
	secret := &corev1.Secret{Data: authority.Files(server)}
	secret.Namespace, secret.Name = Namespace, "tls"
	if err := s.Objects.Create(ctx, secret); err != nil {
		return err
	}
	set = append([]string{"scheduler.mode=cluster", "extender.tls.secretName=tls"}, set...)
	if err := s.Install(ctx, "", set...); err != nil {
		return err
	}
	service, err := s.serveExtenders(ctx)
	if err != nil {
		return err
	}
	return s.ExtendScheduler(ctx, "https://"+service, authority.Files(client))
}

// ExtendScheduler restarts the cluster's scheduler with the configuration that the chart
// rendered. Only the extender's URL and the folder of the certificate files differ.
func (s *Sandbox) ExtendScheduler(ctx context.Context, url string, files map[string][]byte) error {
	dir := s.statePath("scheduler-tls")
	rendered, err := s.Client.CoreV1().ConfigMaps(Namespace).Get(ctx, "splittable-scheduler", metav1.GetOptions{})
	for name, content := range files {
		err = errors.Join(err, writeFile(dir+"/"+name, content))
	}
	if err != nil {
		return err
	}
	config := rendered.Data["config.yaml"]
	if !strings.Contains(config, "urlPrefix: https://"+ExtenderHost) {
		return fmt.Errorf("the configuration does not name the extender's Service:\n%s", config)
	}
	local := strings.NewReplacer("https://"+ExtenderHost, url, "/etc/kubernetes/splittable", dir)
	return s.ConfigureScheduler(ctx, local.Replace(config))
}

// serveExtenders stands in for the extender's Service: each connection goes to any replica that accepts it.
func (s *Sandbox) serveExtenders(ctx context.Context) (address string, err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", onLoopback("0"))
	if err != nil {
		return "", err
	}
	s.onStop(func() { _ = listener.Close() })
	go realnodes.Relay(listener, func() (net.Conn, error) {
		replicas := s.Replicas()
		for _, i := range rand.Perm(len(replicas)) {
			if conn, err := net.Dial("tcp", strings.TrimPrefix(replicas[i].ExtenderURL, "https://")); err == nil {
				return conn, nil
			}
		}
		return nil, errors.New("no replica listens")
	})
	return listener.Addr().String(), nil
}
