package e2e

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

const extenderServiceHost = "splittable-extender." + sandbox.Namespace + ".svc"

// runScheduledBy runs a task that needs several nodes, and checks which scheduler its pods name.
func runScheduledBy(t *testing.T, e *harness.Env, name, scheduler string) *v1alpha1.SplittableTask {
	t.Helper()
	e.AddNodes(4, 4, 4)
	task := e.Task(name, "10")
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.AssertPlaced(task)
	e.AssertNoOvercommit()
	for _, pod := range e.Pods(task) {
		if pod.Spec.SchedulerName != scheduler {
			t.Errorf("pod %s names scheduler %q, want %q", pod.Name, pod.Spec.SchedulerName, scheduler)
		}
	}
	return task
}

func TestBundledModeServesShardsAndPodsThatOptIn(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	task := runScheduledBy(t, e, "task", harness.BundledScheduler)
	optedIn := e.Pod("opted-in", "1", harness.ViaBundledScheduler)
	e.Create(optedIn)
	e.WaitRunning(optedIn)
	e.Finish(task)
}

func TestClusterMode(t *testing.T) {
	t.Parallel()
	e := harness.Private(t, sandbox.Options{SkipInstall: true})
	first, second := newExtenderPKI(e), newExtenderPKI(e)
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: sandbox.Namespace, Name: "tls"}, Data: first.files(first.server)}
	e.Must(e.Sandbox.AddNamespace(t.Context(), sandbox.Namespace))
	e.Create(secret)
	e.Must(e.Sandbox.Install(t.Context(), "", "scheduler.mode=cluster", "extender.tls.secretName=tls"))
	replica := e.Sandbox.Replicas()[0]
	filterURL := replica.ExtenderURL + "/filter"
	runThroughExtender := func(name string, pki extenderPKI) {
		extendDefaultScheduler(t, e, pki)
		before := e.Metric("splittable_extender_request_seconds_count", "verb=filter")
		task := runScheduledBy(t, e, name, corev1.DefaultSchedulerName)
		if calls := e.Metric("splittable_extender_request_seconds_count", "verb=filter") - before; int(calls) < len(task.Status.Shards) {
			t.Errorf("the cluster's scheduler called filter %v times for %d shards", calls, len(task.Status.Shards))
		}
	}
	runThroughExtender("first", first)

	for who, client := range map[string]sandbox.KeyPair{"no certificate": {}, "another authority's certificate": second.client} {
		if status, err := first.post(t.Context(), filterURL, client); err == nil {
			t.Errorf("a client with %s got status %d", who, status)
		}
	}
	if status, err := first.post(t.Context(), replica.ExtenderURL+"/bind", first.client); err != nil || status != http.StatusNotFound {
		t.Errorf("bind answers with status %d and error %v, want it not to be served", status, err)
	}

	pid := replica.Controller.PID()
	e.Update(secret, func() { secret.Data = second.files(second.server) })
	e.Eventually("the new certificates to be served and accepted", func() error {
		_, err := second.post(t.Context(), filterURL, second.client)
		return err
	})
	if _, err := second.post(t.Context(), filterURL, first.client); err == nil {
		t.Error("the old authority's client is still served")
	}
	if replica.Controller.PID() != pid {
		t.Error("rotation restarted the controller")
	}
	runThroughExtender("second", second)

	replica.Kill()
	e.AddNodes(1)
	ordinary := e.Pod("while-down", "1")
	e.Create(ordinary)
	e.WaitRunning(ordinary)
}

// extendDefaultScheduler gives the cluster's scheduler the chart's snippet. Only the address and folder differ.
func extendDefaultScheduler(t *testing.T, e *harness.Env, pki extenderPKI) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range pki.files(pki.client) {
		e.Must(os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	snippet := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: sandbox.Namespace, Name: "splittable-scheduler"}}
	e.Refresh(snippet)
	config := strings.NewReplacer("https://"+extenderServiceHost, e.Sandbox.Replicas()[0].ExtenderURL, "/etc/kubernetes/splittable", dir).Replace(snippet.Data["config.yaml"])
	if !strings.Contains(config, "urlPrefix: https://127.0.0.1:") {
		t.Fatalf("the snippet does not name the extender's Service:\n%s", config)
	}
	e.Must(e.Sandbox.ConfigureScheduler(t.Context(), config))
}

type extenderPKI struct {
	authority      []byte
	server, client sandbox.KeyPair
}

func newExtenderPKI(e *harness.Env) extenderPKI {
	authority, err := sandbox.NewAuthority()
	e.Must(err)
	server, serverErr := authority.Issue(extenderServiceHost)
	client, clientErr := authority.Issue("kube-scheduler")
	e.Must(errors.Join(serverErr, clientErr))
	return extenderPKI{authority.Cert, server, client}
}

func (p extenderPKI) files(pair sandbox.KeyPair) map[string][]byte {
	return map[string][]byte{"ca.crt": p.authority, "tls.crt": pair.Cert, "tls.key": pair.Key}
}

// post calls a server that must have a certificate from p's authority.
func (p extenderPKI) post(ctx context.Context, url string, client sandbox.KeyPair) (status int, err error) {
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: extenderServiceHost, MinVersion: tls.VersionTLS12}
	config.RootCAs.AppendCertsFromPEM(p.authority)
	// Left to itself, Go withholds a certificate whose issuer the server did not name.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if client.Cert == nil {
			return &tls.Certificate{}, nil
		}
		certificate, err := tls.X509KeyPair(client.Cert, client.Key)
		return &certificate, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader("{}"))
	if err != nil {
		return 0, err
	}
	response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err
	}
	return response.StatusCode, response.Body.Close()
}
