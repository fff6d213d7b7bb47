package e2e

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/http"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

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
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: sandbox.Namespace, Name: "tls"}, Data: first.Files(first.server)}
	e.Must(e.Sandbox.AddNamespace(t.Context(), sandbox.Namespace))
	e.Create(secret)
	e.Must(e.Sandbox.Install(t.Context(), "", "scheduler.mode=cluster", "extender.tls.secretName=tls"))
	replica := e.Sandbox.Replicas()[0]
	filterURL := replica.ExtenderURL + "/filter"
	runThroughExtender := func(name string, pki extenderPKI) {
		e.Must(e.Sandbox.ExtendScheduler(t.Context(), replica.ExtenderURL, pki.Files(pki.client)))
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
	e.Update(secret, func() { secret.Data = second.Files(second.server) })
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

type extenderPKI struct {
	*sandbox.Authority
	server, client sandbox.KeyPair
}

func newExtenderPKI(e *harness.Env) extenderPKI {
	authority, err := sandbox.NewAuthority()
	e.Must(err)
	server, serverErr := authority.Issue(sandbox.ExtenderHost)
	client, clientErr := authority.Issue("kube-scheduler")
	e.Must(errors.Join(serverErr, clientErr))
	return extenderPKI{authority, server, client}
}

// post calls a server that must have a certificate from p's authority.
func (p extenderPKI) post(ctx context.Context, url string, client sandbox.KeyPair) (status int, err error) {
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: sandbox.ExtenderHost, MinVersion: tls.VersionTLS12}
	config.RootCAs.AppendCertsFromPEM(p.Cert)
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
